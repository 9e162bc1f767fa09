"""The numeric fluents of an export: their names, the text that has them, and their values."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

from alp_ros.errors import AlpError
from alp_ros.model.arithmetic import Compare, Distance, Sum, linear, spread_of
from alp_ros.model.terms import State, Term, Variable
from alp_ros.planning.pddl.comparisons import holds_at
from alp_ros.planning.pddl.names import Names, atom, safe
from alp_ros.planning.pddl.schemas import SECONDS, seconds_at
from alp_ros.planning.pddl.strips import Strips
from alp_ros.planning.pddl.vocabulary import Values, Vocabulary

Word = Callable[[Term], str]
"""Gives the constant or the parameter for a term's value."""

_BUILT_IN = ("abs", "acos", "asin", "atan", "atan2", "cos", "exp", "log", "sin", "sqrt", "tan")


class Functions:
    def __init__(self, task: Strips, vocabulary: Vocabulary, names: Names) -> None:
        self._task, self._vocabulary, self._given_out = task, vocabulary, names
        self.signatures: dict[str, Sequence[str]] = {}
        """The domains of each function's arguments."""
        self._names: dict[str, str] = {}
        self._distances: dict[str, str] = {}
        for name in task.variables.numbers:
            label, kinds = task.numeric.label(name), task.variables.parameters.get(name, ())
            if name in task.facts:
                vocabulary.declare_count(name, label.removeprefix("count "), kinds)
            else:
                self._names[name] = self._declared(label, kinds)

    def conditions(self, compare: Compare, word: Word) -> list[str]:
        """Terms change sides so that no number is negative, which not every planner reads."""
        (factor, first), *_ = compare.left.parts
        if isinstance(first, Variable) and first.name in self._task.facts:
            counts = [count for count in (0, 1) if holds_at(compare, factor * count)]
            ruled_out = (count for count in (0, 1) if count not in counts)
            return [self._fact(first, not count, word) for count in ruled_out]
        sides = (self._text(side, word) for side in _split(compare.excess))
        return [atom(compare.sign, sides)]

    def effects(self, number: Variable, to: Sum, word: Word) -> list[str]:
        if number.name in self._task.facts:
            now, before = (self._fact(number, (to.constant > 0) == way, word) for way in (1, 0))
            return [now, f"(not {before})"]
        verb, amount = "assign", to
        if to.factor(number) == 1:
            verb, amount = "increase", linear([(1, to), (-1, number)])
            if _split(amount)[0] == Sum():
                verb, amount = "decrease", linear([(-1, amount)])
        gain, loss = _split(amount)
        text = self._text(gain, word)
        text = text if loss == Sum() else atom("-", (text, self._text(loss, word)))
        return [atom(verb, (self._term(number, word), text))]

    def initial(self, state: State, values: Values) -> Iterator[str]:
        """A number that is not known has no value, so no operator that needs it applies."""
        numeric = self._task.numeric
        for name in numeric.original.variables.numbers:
            for key, ground in numeric.original.variables.members[name].items():
                if (number := state.get(ground)) is not None:
                    yield self._value(self._names[name], key, number)
                    if spread := numeric.spreads.get(name):
                        yield self._value(self._names[spread], key, spread_of(number))
        yield from self._counts(state, values)
        site = numeric.original.site
        for kind, function in self._distances.items():
            for start, end in itertools.product(values[kind], repeat=2):
                if (length := 0 if start == end else site.distance(kind, start, end)) is not None:
                    yield self._value(function, (start, end), float(f"{length:.6g}"))
        for schema in {case.schema.name: case.schema for case in self._task.cases}.values():
            if function := self._names.get(f"{SECONDS}{schema.name})", ""):
                for key in itertools.product(*(values[k] for k in self.signatures[function])):
                    yield self._value(function, key, float(f"{seconds_at(schema, key):.6g}"))

    def _counts(self, state: State, values: Values) -> Iterator[str]:
        """One that is in doubt is taken at its worst, if the conditions agree on what that is."""
        numeric, vocabulary = self._task.numeric, self._vocabulary
        for (name, key), (least, most) in numeric.bounds(state, values).items():
            if name in self._task.facts:
                if least > 1:
                    counter = next(c for c in numeric.counters if c.number.name == name)
                    problem = f"`{numeric.text(counter)}` is {least}, which the rules never allow"
                    raise AlpError(f"{problem}; export the domain anew from this state")
                if least or not most:
                    yield vocabulary.fact(vocabulary.predicate(name, bool(least)), key)
            elif (name, True) not in numeric.wanted:
                yield self._value(self._names[name], key, most)
            elif least == most or (name, False) not in numeric.wanted:
                yield self._value(self._names[name], key, least)

    def _declared(self, label: str, kinds: Sequence[str]) -> str:
        stem = safe(label, "number")
        name = self._given_out.unique(f"{stem}_value" if stem in _BUILT_IN else stem)
        self.signatures[name] = kinds
        return name

    def _term(self, term: Term, word: Word) -> str:
        if isinstance(term, Distance):
            if (kind := term.start.domain) not in self._distances:
                self._distances[kind] = self._declared("distance", (kind, kind))
            return atom(self._distances[kind], map(word, term.children))
        assert isinstance(term, Variable)
        if term.name not in self._names:
            label = f"{term.name.removeprefix(SECONDS)} duration"
            self._names[term.name] = self._declared(label, [a.domain for a in term.arguments])
        return atom(self._names[term.name], map(word, term.arguments))

    def _text(self, total: Sum, word: Word) -> str:
        """PDDL 2.1 adds two at a time."""
        terms = [(factor, self._term(term, word)) for factor, term in total.parts]
        texts = [text if k == 1 else atom("*", (numeral(k), text)) for k, text in terms]
        text, *others = [
            *texts,
            *([numeral(total.constant)] if total.constant or not texts else []),
        ]
        for other in others:
            text = atom("+", (text, other))
        return text

    def _fact(self, counter: Variable, is_one: bool, word: Word) -> str:
        return atom(self._vocabulary.predicate(counter.name, is_one), map(word, counter.arguments))

    def _value(self, function: str, key: Sequence[int], number: float) -> str:
        objects = map(self._vocabulary.object, self.signatures[function], key)
        return f"(= {atom(function, objects)} {numeral(number)})"


def numeral(number: float) -> str:
    """PDDL has no exponents.

    >>> numeral(15.0), numeral(0.1 + 0.2), numeral(4e-7), numeral(2e15)
    ('15', '0.3', '0.0000004', '2000000000000000')
    """
    return f"{Decimal(f'{number + 0.0:.12g}'):f}"


def _split(total: Sum) -> tuple[Sum, Sum]:
    """What it adds, and what it takes away."""
    gain = Sum(max(total.constant, 0.0), tuple(part for part in total.parts if part[0] > 0))
    return gain, linear([(1, gain), (-1, total)])
