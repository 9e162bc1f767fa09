"""Numbers in formulas and effects. All arithmetic is linear, so each expression is one `Sum`."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.terms import NUMBER, Scope, Term, Variable

DURATION = "duration"
"""In an effect, the seconds that its action takes."""
_ROUNDING = 1e-12  # of the size of a comparison's parts, so that 0.1 + 0.2 <= 0.3


class Estimate(float):
    """A number with its standard deviation. A plain float in a state is taken as exact."""

    __slots__ = ("spread",)
    spread: float

    def __new__(cls, mean: float, spread: float = 0.0) -> Estimate:
        estimate = super().__new__(cls, mean)
        estimate.spread = spread
        return estimate


def spread_of(number: float) -> float:
    return number.spread if isinstance(number, Estimate) else 0.0


@dataclass(frozen=True)
class Quantity(Term):
    """A term whose value is a number. A `Variable` can be one too."""

    domain: str = field(default=NUMBER, init=False, repr=False)

    def __str__(self) -> str:
        from alp_ros.model.spelling import Speller
        from alp_ros.model.variables import Variables

        return Speller(Variables({}, {})).term(self)


@dataclass(frozen=True)
class Distance(Quantity):
    """Between two values of one domain, by their expected readings."""

    start: Term
    end: Term

    def evaluate(self, scope: Scope) -> float | None:
        start, end = self.start.evaluate(scope), self.end.evaluate(scope)
        if start is None or end is None:
            return None
        return 0.0 if start == end else scope.site.distance(self.start.domain, start, end)

    @property
    def children(self) -> tuple[Term, Term]:
        return self.start, self.end

    def rebuilt(self, children: Sequence[Term]) -> Distance:
        return Distance(*children)


@dataclass(frozen=True)
class Seconds(Quantity):
    """How long one try of an action takes."""

    action: str

    def evaluate(self, scope: Scope) -> float | None:
        return scope.site.seconds(self.action, scope)


@dataclass(frozen=True)
class Count(Quantity):
    """`count(b in box, held(b))`"""

    each: f.Bound
    condition: f.Formula

    def evaluate(self, scope: Scope) -> int | None:
        least, most = self.bounds(scope)
        return least if least == most else None

    def bounds(self, scope: Scope) -> tuple[int, int]:
        """For how many values it is known to hold, and for how many it may."""
        truths = list(self.each.truths(self.condition, scope))
        return truths.count(True), len(truths) - truths.count(False)

    @property
    def children(self) -> tuple[f.Formula]:
        return (self.condition,)

    def rebuilt(self, children: Sequence[f.Formula]) -> Count:
        return Count(self.each, *children)


@dataclass(frozen=True)
class Sum(Quantity):
    """A constant, and terms with their factors. Build one with `linear`."""

    constant: float = 0.0
    parts: tuple[tuple[float, Term], ...] = ()

    def evaluate(self, scope: Scope) -> Estimate | None:
        """The errors of its terms are taken as independent."""
        total, variance = self.constant, 0.0
        for factor, term in self.parts:
            if (value := term.evaluate(scope)) is None:
                return None
            total += factor * value
            variance += (factor * spread_of(value)) ** 2
        return Estimate(total, math.sqrt(variance))

    def factor(self, term: Term) -> float:
        return sum(factor for factor, own in self.parts if own == term)

    @property
    def children(self) -> list[Term]:
        return [term for _, term in self.parts]

    def rebuilt(self, children: Sequence[Term]) -> Sum:
        pairs = zip(self.parts, children, strict=True)
        return linear([(factor, term) for (factor, _), term in pairs], self.constant)


def linear(parts: Iterable[tuple[float, Term]], constant: float = 0.0) -> Sum:
    """A flat sum, with each term once.

    >>> charge = Variable("charge", NUMBER)
    >>> str(linear([(2, linear([(1, charge)], -3)), (-1, charge)]))
    'charge - 6'
    """
    factors: dict[Term, float] = {}
    for factor, term in parts:
        inner = term if isinstance(term, Sum) else Sum(0.0, ((1.0, term),))
        constant += factor * inner.constant
        for own, part in inner.parts:
            factors[part] = factors.get(part, 0.0) + factor * own
    return Sum(float(constant), tuple((factor, term) for term, factor in factors.items() if factor))


@dataclass(frozen=True)
class Compare(f.Opaque):
    """Such as `battery >= 15`. It is not known where the scope's margin reaches both answers."""

    left: Sum
    sign: str
    right: Sum
    OPPOSITE: ClassVar = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "!=", "!=": "="}

    @cached_property
    def excess(self) -> Sum:
        """The left side less the right."""
        return linear([(1, self.left), (-1, self.right)])

    def evaluate(self, scope: Scope) -> bool | None:
        least = most = self.excess.constant
        size, variance = abs(self.left.constant), 0.0
        for factor, term in self.excess.parts:
            if isinstance(term, Count):
                low, high = sorted(factor * bound for bound in term.bounds(scope))
            elif (value := term.evaluate(scope)) is None:
                return None
            else:
                low = high = factor * value
                variance += (factor * spread_of(value)) ** 2
            least, most, size = least + low, most + high, size + abs(low)
        margin, rounding = scope.margin * math.sqrt(variance), _ROUNDING * size
        signs = [(end > rounding) - (end < -rounding) for end in (least - margin, most + margin)]
        answers = {self.allows(sign) for sign in range(signs[0], signs[1] + 1)}
        return answers.pop() if len(answers) == 1 else None

    def allows(self, excess: float) -> bool:
        """Whether it holds where the left side is so much above the right."""
        if not excess:
            return self.sign in ("<=", "=", ">=")
        return self.sign == "!=" or (">" if excess > 0 else "<") in self.sign

    def opposite(self) -> Compare:
        return dataclasses.replace(self, sign=self.OPPOSITE[self.sign])

    @property
    def children(self) -> tuple[Sum, Sum]:
        return self.left, self.right

    def rebuilt(self, children: Sequence[Term]) -> f.Formula:
        return comparison(children[0], self.sign, children[1])


def comparison(left: Term, sign: str, right: Term | float) -> f.Formula:
    other = linear([(1, right)]) if isinstance(right, Term) else Sum(float(right))
    compare = Compare(linear([(1, left)]), sign, other)
    if compare.excess.parts:
        return compare
    return f.TRUE if compare.evaluate(Scope({}, {})) else f.FALSE


@dataclass(frozen=True)
class Amount(Quantity):
    """What an effect sets a number to, as in `battery - 0.8 * distance(robot, to)`."""

    value: Sum
    spread: float = 0.0
    """The standard deviation of the result, however small the change."""
    relative_spread: float = 0.0
    """A further one, as a share of the change."""

    def evaluate(self, scope: Scope) -> Estimate | None:
        return self.value.evaluate(scope)

    def adjustment(self, variable: Variable, scope: Scope) -> Adjustment:
        factor, offset, variance = 0.0, self.value.constant, self.spread**2
        for own, term in self.value.parts:
            if term == variable:
                factor = own
            elif (value := term.evaluate(scope)) is None:
                return NOT_KNOWN
            else:
                offset += own * value
                variance += (own * spread_of(value)) ** 2
        if self.relative_spread:
            change = offset + (factor - 1) * (variable.evaluate(scope) or 0.0)
            variance += (self.relative_spread * change) ** 2
        return Adjustment(factor, offset, variance)

    @property
    def children(self) -> tuple[Sum]:
        return (self.value,)

    def rebuilt(self, children: Sequence[Term]) -> Amount:
        return dataclasses.replace(self, value=linear([(1, children[0])]))


class Adjustment(NamedTuple):
    """A number becomes `factor` times itself, plus `offset`, plus noise of this variance."""

    factor: float
    offset: float
    variance: float

    def plus(self, other: Any) -> Adjustment:
        """The changes of two rules add up. Of two that set it outright, the later prevails."""
        if not self.factor and not other.factor:
            return Adjustment(*other)
        factor = self.factor + other.factor - 1
        return Adjustment(factor, self.offset + other.offset, self.variance + other.variance)

    def applied(self, number: float | None) -> Estimate | None:
        if math.isnan(self.offset) or (number is None and self.factor):
            return None
        start = number or 0.0
        variance = (self.factor * spread_of(start)) ** 2 + self.variance
        return Estimate(self.factor * start + self.offset, math.sqrt(variance))


NOT_KNOWN = Adjustment(1.0, math.nan, 0.0)
