"""Terms and formulas compiled to functions, and the arguments for which they hold.

They mean what `Scope` and `holds` do, on a list of values in the place of a state. A search asks
the same few questions of very many states, and so parses no name and builds no mapping.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.terms import split_call
from alp_ros.model.variables import Variables

Values = Sequence["int | None"]
"""A value for each slot. The last slot is never known: it stands for a variable that is not."""
Bindings = Mapping[str, int]
Reader = Callable[[Values, Bindings], "int | None"]
Test = Callable[[Values, Bindings], "bool | None"]

NO_SLOT = -1


class Level(NamedTuple):
    """One parameter of a join, and the tests that can be made once it is bound."""

    parameter: str
    domain: str
    only: int | None
    tests: list[Test]


def leaves(term: str) -> set[str]:
    """The parameters, plain variables and numbers in a term.

    >>> sorted(leaves("on(b, at(3))"))
    ['3', 'b']
    """
    _, arguments = split_call(term)
    return set().union(*map(leaves, arguments)) if arguments else {term}


class Slots:
    """A number for each ground variable."""

    def __init__(self, variables: Variables) -> None:
        self.names = list(variables.domain_of)
        self.of: dict[str, dict[tuple[int | None, ...], int]] = {}
        """By a variable's head and then its arguments."""
        first = 0
        for head in variables.declared:
            keys = variables.combinations(variables.parameters.get(head, ()))
            self.of[head] = {key: slot for slot, key in enumerate(keys, first)}
            first += len(self.of[head])


class Compiler:
    def __init__(self, slots: Slots, parameters: Collection[str] = ()) -> None:
        self._slots, self._parameters = slots, parameters

    def slot(self, term: str) -> Callable[[Values, Bindings], int]:
        head, spelled = split_call(term)
        family, arguments = self._slots.of[head], [self.reader(a) for a in spelled]
        if not arguments:
            slot = family[()]
            return lambda values, bound: slot
        if len(spelled) == 1 and (only := spelled[0]) in self._parameters:
            return lambda values, bound: family.get((bound[only],), NO_SLOT)
        return lambda values, bound: family.get(
            tuple([read(values, bound) for read in arguments]), NO_SLOT
        )

    def reader(self, term: int | str) -> Reader:
        if isinstance(term, int) or term.isdecimal():
            number = int(term)
            return lambda values, bound: number
        if term in self._parameters:
            return lambda values, bound: bound[term]
        if term in self._slots.of:
            slot = self._slots.of[term][()]
            return lambda values, bound: values[slot]
        find = self.slot(term)
        return lambda values, bound: values[find(values, bound)]

    def test(self, formula: f.Formula) -> Test:
        match formula:
            case f.Is(term, value):
                read = self.reader(term)
                return lambda values, bound: (
                    None if (found := read(values, bound)) is None else found == value
                )
            case f.Same(left, right):
                return _equality(self.reader(left), self.reader(right))
            case f.Not(operand):
                inner = self.test(operand)
                return lambda values, bound: (
                    None if (truth := inner(values, bound)) is None else not truth
                )
            case f.Implies(premise, conclusion):
                return self.test(f.Or((f.Not(premise), conclusion)))
            case f.And(operands) | f.Or(operands):
                return _junction(list(map(self.test, operands)), isinstance(formula, f.Or))

    def join(
        self, parameters: Mapping[str, str], possibly: f.Formula, surely: f.Formula
    ) -> tuple[list[Test], list[Level]]:
        """The tests that need no parameter, and a level for each parameter in the order given."""
        fixed = {p.variable: p.value for p in f.conjuncts(possibly) if isinstance(p, f.Is)}
        levels = [Level(p, domain, fixed.get(p), []) for p, domain in parameters.items()]
        at_once: list[Test] = []
        for formula, must_be_known in ((possibly, False), (surely, True)):
            for part in f.conjuncts(formula):
                needs = set().union(*map(leaves, f.variables_in(part))) if levels else set()
                last = next((lv for lv in reversed(levels) if lv.parameter in needs), None)
                test = _known(self.test(part)) if must_be_known else self.test(part)
                (at_once if last is None else last.tests).append(test)
        return at_once, levels


def matches(
    at_once: Iterable[Test],
    levels: Iterable[Level],
    values: Values,
    choices: Mapping[str, Sequence[int]],
) -> list[tuple[Bindings, bool]]:
    """Each way to bind the parameters that fails no test, and whether it surely passes all."""
    sure = _passes(at_once, values, {})
    found: list[tuple[Bindings, bool]] = [] if sure is False else [({}, bool(sure))]
    for parameter, domain, only, tests in levels:
        extended: list[tuple[Bindings, bool]] = []
        for earlier, was_sure in found:
            bound = dict(earlier)
            for value in choices[domain] if only is None else (only,):
                bound[parameter] = value
                if (sure := _passes(tests, values, bound)) is not False:
                    extended.append((dict(bound), was_sure and bool(sure)))
        found = extended
    return found


def _passes(tests: Iterable[Test], values: Values, bound: Bindings) -> bool | None:
    result: bool | None = True
    for test in tests:
        if not (truth := test(values, bound)):
            if truth is False:
                return False
            result = None
    return result


def _known(test: Test) -> Test:
    return lambda values, bound: bool(test(values, bound))


def _equality(left: Reader, right: Reader) -> Test:
    def test(values: Values, bound: Bindings) -> bool | None:
        one, other = left(values, bound), right(values, bound)
        return None if one is None or other is None else one == other

    return test


def _junction(parts: Sequence[Test], deciding: bool) -> Test:
    def test(values: Values, bound: Bindings) -> bool | None:
        result: bool | None = not deciding
        for part in parts:
            if (truth := part(values, bound)) is deciding:
                return deciding
            if truth is None:
                result = None
        return result

    return test
