"""The language of constraints, preconditions and goals. Its logic has a third value, unknown."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from alp_ros.model.terms import Expression, Scope, State, Term, Value


class Formula(Expression):
    def evaluate(self, scope: Scope) -> bool | None:
        raise NotImplementedError


class Atom(Formula):
    """A comparison of terms."""

    @property
    def children(self) -> tuple[Term, Term]:
        raise NotImplementedError

    def rebuilt(self, children: Sequence[Term]) -> Formula:
        return equality(*children)


@dataclass(frozen=True)
class Is(Atom):
    """`term = value`"""

    term: Term
    value: int

    def evaluate(self, scope: Scope) -> bool | None:
        value = self.term.evaluate(scope)
        return None if value is None else value == self.value

    @property
    def children(self) -> tuple[Term, Value]:
        return self.term, Value(self.value, self.term.domain)


@dataclass(frozen=True)
class Same(Atom):
    """`left = right`, for two terms of one domain that are not values."""

    left: Term
    right: Term

    def evaluate(self, scope: Scope) -> bool | None:
        left, right = self.left.evaluate(scope), self.right.evaluate(scope)
        return None if left is None or right is None else left == right

    @property
    def children(self) -> tuple[Term, Term]:
        return self.left, self.right


@dataclass(frozen=True)
class Not(Formula):
    operand: Formula

    def evaluate(self, scope: Scope) -> bool | None:
        truth = self.operand.evaluate(scope)
        return None if truth is None else not truth

    @property
    def children(self) -> tuple[Formula]:
        return (self.operand,)

    def rebuilt(self, children: Sequence[Formula]) -> Formula:
        return negate(*children)


@dataclass(frozen=True)
class _Junction(Formula):
    operands: tuple[Formula, ...]
    deciding: ClassVar[bool]
    """The truth of one operand that settles the whole."""

    def evaluate(self, scope: Scope) -> bool | None:
        result: bool | None = not self.deciding
        for operand in self.operands:
            if (truth := operand.evaluate(scope)) is self.deciding:
                return truth
            if truth is None:
                result = None
        return result

    @property
    def children(self) -> tuple[Formula, ...]:
        return self.operands

    def rebuilt(self, children: Sequence[Formula]) -> Formula:
        return any_of(children) if self.deciding else all_of(children)


class And(_Junction):
    deciding = False


class Or(_Junction):
    deciding = True


@dataclass(frozen=True)
class Implies(Formula):
    premise: Formula
    conclusion: Formula

    def evaluate(self, scope: Scope) -> bool | None:
        if (given := self.premise.evaluate(scope)) is False:
            return True
        follows = self.conclusion.evaluate(scope)
        return follows if given or follows else None

    @property
    def children(self) -> tuple[Formula, Formula]:
        return self.premise, self.conclusion

    def rebuilt(self, children: Sequence[Formula]) -> Formula:
        return implication(*children)


class Opaque(Formula):
    """A quantifier or a comparison of numbers: more than equalities between a few terms."""

    def opposite(self) -> Formula:
        return Not(self)


@dataclass(frozen=True)
class Bound(Term):
    """The `b` of `forall(b in box, ...)`. It is no parameter, and may hide one of its name."""

    name: str
    domain: str

    def __str__(self) -> str:
        return self.name

    def evaluate(self, scope: Scope) -> int | None:
        return scope.arguments.get(f"?{self.name}")

    def truths(self, condition: Formula, scope: Scope) -> Iterator[bool | None]:
        """For each of its values."""
        arguments, key = dict(scope.arguments), f"?{self.name}"
        inner = Scope(scope.state, arguments, scope.members, scope.site, scope.margin)
        for value in scope.site.domains[self.domain]:
            arguments[key] = value
            yield condition.evaluate(inner)


@dataclass(frozen=True)
class Quantifier(Opaque):
    each: Bound
    condition: Formula
    deciding: ClassVar[bool]
    """The truth for one value that settles the whole."""

    def evaluate(self, scope: Scope) -> bool | None:
        result: bool | None = not self.deciding
        for truth in self.each.truths(self.condition, scope):
            if truth is self.deciding:
                return truth
            if truth is None:
                result = None
        return result

    @property
    def children(self) -> tuple[Formula]:
        return (self.condition,)

    def rebuilt(self, children: Sequence[Formula]) -> Formula:
        is_settled = children[0] == (FALSE if self.deciding else TRUE)
        return children[0] if is_settled else type(self)(self.each, children[0])


class ForAll(Quantifier):
    deciding = False


class Exists(Quantifier):
    deciding = True


TRUE: Formula = And(())
FALSE: Formula = Or(())


def equality(one: Term, other: Term) -> Formula:
    if one == other:
        return TRUE
    if isinstance(other, Value):
        return FALSE if isinstance(one, Value) else Is(one, other.number)
    return Is(other, one.number) if isinstance(one, Value) else Same(one, other)


def all_of(formulas: Iterable[Formula]) -> Formula:
    """A flat conjunction with no repeats."""
    parts = tuple(dict.fromkeys(part for formula in formulas for part in conjuncts(formula)))
    if not parts or FALSE in parts:
        return FALSE if parts else TRUE
    return parts[0] if len(parts) == 1 else And(parts)


def any_of(formulas: Iterable[Formula]) -> Formula:
    """A flat disjunction with no repeats."""
    parts = tuple(dict.fromkeys(part for formula in formulas for part in disjuncts(formula)))
    if TRUE in parts:
        return TRUE
    return parts[0] if len(parts) == 1 else Or(parts)


def negate(formula: Formula) -> Formula:
    if formula in (TRUE, FALSE):
        return FALSE if formula == TRUE else TRUE
    if isinstance(formula, Opaque):
        return formula.opposite()
    return formula.operand if isinstance(formula, Not) else Not(formula)


def implication(premise: Formula, conclusion: Formula) -> Formula:
    if premise in (TRUE, FALSE) or conclusion in (TRUE, FALSE):
        return any_of((negate(premise), conclusion))
    return Implies(premise, conclusion)


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.operands if isinstance(formula, And) else (formula,)


def disjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.operands if isinstance(formula, Or) else (formula,)


def holds(formula: Formula, values: State) -> bool | None:
    """Whether it is true, given the value of each term under its text. It has no quantifier."""
    return formula.evaluate(Scope(values, values))


def atoms(formula: Expression) -> list[Atom]:
    """With repeats, and without those that are inside an opaque part."""
    if isinstance(formula, Atom | Opaque):
        return [formula] if isinstance(formula, Atom) else []
    return [atom for child in formula.children for atom in atoms(child)]


def opaque_parts(formula: Expression) -> list[Opaque]:
    """The outermost quantifiers and comparisons of numbers, with repeats."""
    if isinstance(formula, Atom | Opaque):
        return [formula] if isinstance(formula, Opaque) else []
    return [part for child in formula.children for part in opaque_parts(child)]


def compared(formula: Formula) -> tuple[Term, ...]:
    """The terms that it compares, other than values, in order of first mention."""
    sides = (side for atom in atoms(formula) for side in atom.children)
    return tuple(dict.fromkeys(side for side in sides if not isinstance(side, Value)))


def required(formula: Formula) -> dict[Term, int]:
    """The values that its conjuncts demand outright."""
    return {part.term: part.value for part in conjuncts(formula) if isinstance(part, Is)}


def by_text(values: Mapping[Term, int]) -> dict[str, int]:
    """As `holds` takes them."""
    return {term.text: value for term, value in values.items()}
