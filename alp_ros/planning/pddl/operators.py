"""One case as parameters, preconditions and effects."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from alp_ros.model import formula as f
from alp_ros.model.terms import split_call
from alp_ros.planning.pddl.effects import Case, Change
from alp_ros.planning.pddl.knowledge import Knowledge
from alp_ros.planning.pddl.names import Names
from alp_ros.planning.pddl.schemas import HAS_ROW, head, is_boolean
from alp_ros.planning.pddl.vocabulary import Vocabulary, atom


class Operator:
    """The action's own parameters come first. Each value that it reads adds one more."""

    def __init__(self, case: Case, vocabulary: Vocabulary) -> None:
        self.case, self._vocabulary, self._schema = case, vocabulary, case.schema
        self.known = Knowledge(case.when, case.schema)
        self.parameters: dict[str, str] = {}
        """The domain of each."""
        self.needs: dict[str, None] = {}
        self._names = Names()
        self._words: dict[str, str] = {}
        for parameter in case.schema.parameters:
            self._new_word(parameter, parameter)
        self._require()
        self.outcomes = [(chance, list(self._effects(then))) for chance, then in case.outcomes]

    def word(self, term: str) -> str:
        """The constant or parameter for a term's value, with the precondition that binds it."""
        value, name = self.known.value(term), head(term)
        if isinstance(value, int):
            word = self._constant(self.kind(term), value)
        else:
            word = self._words.get(value) or self._new_word(value, self._hint(value))
        if term in self._schema.parameters:
            if word != self._words[term]:
                self._compare(self._words[term], value, word, self.kind(term), equal=True)
        elif not is_boolean(self._schema.variables, term):
            self.needs[atom(self._vocabulary.predicate(name), (*self._arguments(term), word))] = (
                None
            )
        return word

    def kind(self, term: str) -> str:
        name = head(term)
        return (
            self._schema.variables.declared.get(name) or self._vocabulary.variables.declared[name]
        )

    def _require(self) -> None:
        when = self.case.when
        for term, value in when.fixed.items():
            table = head(term).removesuffix(HAS_ROW)
            if term in self._schema.parameters or not is_boolean(self._schema.variables, term):
                self.word(term)
            elif value and table != head(term) and table in self._schema.variables.declared:
                self.word(term.replace(HAS_ROW, "", 1))
            else:
                predicate = self._vocabulary.predicate(head(term), bool(value))
                self.needs[atom(predicate, self._arguments(term))] = None
        for part in when.rest:
            for term in f.variables_in(part) if isinstance(part, f.Same) else ():
                self.word(term)
        for term, values in when.excluded.items():
            for value in sorted(values):
                self._differs(term, value, self._constant(self.kind(term), value))
        for pair in self.known.unequal:
            term, other = sorted(pair, key=lambda side: head(side) not in self._vocabulary.negated)
            self._differs(term, other, self.word(other))

    def _differs(self, term: str, other: int | str, word: str) -> None:
        if head(term) in self._vocabulary.negated:
            predicate = self._vocabulary.predicate(head(term), positive=False)
            self.needs[atom(predicate, (*self._arguments(term), word))] = None
        else:
            self._compare(self.word(term), other, word, self.kind(term), equal=False)

    def _compare(self, first: str, other: int | str, word: str, kind: str, equal: bool) -> None:
        constant = other if isinstance(other, int) else None
        self.needs[atom(self._vocabulary.comparison(kind, equal, constant), (first, word))] = None

    def _effects(self, changes: Mapping[str, Change]) -> Iterator[str]:
        for target, (to, had_value) in changes.items():
            name, arguments = head(target), self._arguments(target)
            if is_boolean(self._schema.variables, target):
                values: list[tuple[list[str], bool]] = [([], bool(to))]
            else:
                values = [([self.word(target)], False)] if had_value else []
                if to is not None:
                    is_value = isinstance(to, int)
                    new = self._constant(self.kind(target), int(to)) if is_value else None
                    values.append(([new or self.word(str(to))], True))
            for positive in (True, False) if name in self._vocabulary.negated else (True,):
                for value, becomes in values:
                    fact = atom(self._vocabulary.predicate(name, positive), (*arguments, *value))
                    yield fact if becomes == positive else f"(not {fact})"

    def _arguments(self, term: str) -> list[str]:
        name, arguments = split_call(term)
        kinds = self._schema.variables.parameters.get(name, ())
        return [
            self._constant(kind, int(argument)) if argument.isdecimal() else self.word(argument)
            for kind, argument in zip(kinds, arguments, strict=True)
        ]

    def _constant(self, kind: str, value: int) -> str:
        self._vocabulary.constants.add((kind, value))
        return self._vocabulary.object(kind, value)

    def _hint(self, term: str) -> str:
        return "next" if head(term) in self._schema.tables else term

    def _new_word(self, term: str, hint: str) -> str:
        word = self._words[term] = f"?{self._names.new(hint, 'value')}"
        self.parameters[word] = self.kind(term)
        return word
