"""One case as parameters, preconditions and effects."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare, Sum
from alp_ros.model.terms import Term, Value, Variable
from alp_ros.planning.pddl.effects import Case, Change
from alp_ros.planning.pddl.functions import Functions
from alp_ros.planning.pddl.knowledge import Knowledge
from alp_ros.planning.pddl.names import Names, atom
from alp_ros.planning.pddl.schemas import HAS_ROW, arguments_of, head, is_boolean
from alp_ros.planning.pddl.vocabulary import Vocabulary


class Operator:
    """The action's own parameters come first. Each value that it reads adds one more."""

    def __init__(self, case: Case, vocabulary: Vocabulary, functions: Functions) -> None:
        self._functions = functions
        self.case, self._vocabulary, self._schema = case, vocabulary, case.schema
        self.known = Knowledge(case.when, case.schema)
        self.parameters: dict[str, str] = {}
        """The domain of each."""
        self.needs: dict[str, None] = {}
        self._names = Names()
        self._words: dict[Term, str] = {}
        for parameter in case.schema.parameters:
            self._new_word(parameter, parameter.name)
        self._require()
        self.outcomes = [(chance, list(self._effects(then))) for chance, then in case.outcomes]

    def word(self, term: Term) -> str:
        """The constant or parameter for a term's value, with the precondition that binds it."""
        value, name = self.known.value(term), head(term)
        if isinstance(value, Value):
            word = self._constant(value)
        else:
            word = self._words.get(value) or self._new_word(value, self._hint(value))
        if term in self._schema.parameters:
            if word != self._words[term]:
                self._compare(self._words[term], value, word, equal=True)
        elif not is_boolean(self._schema.variables, term):
            self.needs[atom(self._vocabulary.predicate(name), (*self._arguments(term), word))] = (
                None
            )
        return word

    def _require(self) -> None:
        when = self.case.when
        for term, value in when.fixed.items():
            table = head(term).removesuffix(HAS_ROW)
            if term in self._schema.parameters or not is_boolean(self._schema.variables, term):
                self.word(term)
            elif value and table != head(term) and table in self._schema.variables.declared:
                self.word(self._schema.variables.apply(table, arguments_of(term)))
            else:
                predicate = self._vocabulary.predicate(head(term), bool(value))
                self.needs[atom(predicate, self._arguments(term))] = None
        for part in when.rest:
            for term in f.compared(part) if isinstance(part, f.Same) else ():
                self.word(term)
        for term, values in when.excluded.items():
            for excluded in (Value(number, term.domain) for number in sorted(values)):
                self._differs(term, excluded, self._constant(excluded))
        for pair in self.known.unequal:
            term, other = sorted(pair, key=lambda side: head(side) not in self._vocabulary.negated)
            self._differs(term, other, self.word(other))
        for compare in (part for part in when.rest if isinstance(part, Compare)):
            texts = self._functions.conditions(compare, self._word_or_constant)
            self.needs.update(dict.fromkeys(texts))

    def _differs(self, term: Term, other: Term, word: str) -> None:
        if head(term) in self._vocabulary.negated:
            predicate = self._vocabulary.predicate(head(term), positive=False)
            self.needs[atom(predicate, (*self._arguments(term), word))] = None
        else:
            self._compare(self.word(term), other, word, equal=False)

    def _compare(self, first: str, other: Term, word: str, equal: bool) -> None:
        constant = other.number if isinstance(other, Value) else None
        self.needs[
            atom(self._vocabulary.comparison(other.domain, equal, constant), (first, word))
        ] = None

    def _effects(self, changes: Mapping[Variable, Change]) -> Iterator[str]:
        for target, (to, had_value) in changes.items():
            if isinstance(to, Sum):
                yield from self._functions.effects(target, to, self._word_or_constant)
                continue
            name, arguments = head(target), self._arguments(target)
            if is_boolean(self._schema.variables, target):
                values: list[tuple[list[str], bool]] = [([], to == Value(1, target.domain))]
            else:
                values = [([self.word(target)], False)] if had_value else []
                if to is not None:
                    values.append(([self._word_or_constant(to)], True))
            for positive in (True, False) if name in self._vocabulary.negated else (True,):
                for value, becomes in values:
                    fact = atom(self._vocabulary.predicate(name, positive), (*arguments, *value))
                    yield fact if becomes == positive else f"(not {fact})"

    def _arguments(self, term: Term) -> list[str]:
        return list(map(self._word_or_constant, arguments_of(term)))

    def _word_or_constant(self, term: Term) -> str:
        return self._constant(term) if isinstance(term, Value) else self.word(term)

    def _constant(self, value: Value) -> str:
        self._vocabulary.constants.add((value.domain, value.number))
        return self._vocabulary.object(value.domain, value.number)

    def _hint(self, term: Term) -> str:
        return "next" if head(term) in self._schema.tables else term.text

    def _new_word(self, term: Term, hint: str) -> str:
        word = self._words[term] = f"?{self._names.new(hint, 'value')}"
        self.parameters[word] = term.domain
        return word
