"""Expressions as immutable trees, and the terms among them. Each term knows its domain.

A kind of node says how it is evaluated, what its children are, and how it is built from other
children. `walk` and `rewritten` need no more, and all else that looks inside a tree uses them.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, cast

from alp_ros.model.names import call

State = Mapping[str, Any]
"""By ground variable: its value's number, or a float if it is a number. None is "not known"."""
Members = Mapping[str, Mapping[tuple[Any, ...], str]]
"""The name of each ground variable, by its family and its arguments."""

AFTER = "'"
"""Marks a variable's value after the action, as in `then: {pack: robot'}`."""
NUMBER = "<number>"
"""The domain of a term that is a number. A config calls it `number`, and may have its own."""


@dataclass(frozen=True)
class Site:
    """What an expression may ask beyond the state. This one knows only the values."""

    domains: Mapping[str, Sequence[int]]

    def distance(self, domain: str, start: int, end: int) -> float | None:
        return None

    def seconds(self, action: str, scope: Scope) -> float | None:
        return None

    def ending(self, action: str, variable: Variable, scope: Scope) -> int | None:
        """Its likeliest value after the action, if that changes it."""
        return None


@dataclass(slots=True)
class Scope:
    """What an expression is evaluated in: a state, and a value for each parameter."""

    state: State
    arguments: State
    members: Members | None = None
    """With None, the state has each term under its own text, such as `at(b)`."""
    site: Site = Site({})
    margin: float = 0.0
    """The standard deviations by which numbers must meet a comparison for it to be known."""

    def bound(self, arguments: State) -> Scope:
        both = {**self.arguments, **arguments}
        return Scope(self.state, both, self.members, self.site, self.margin)


class Expression:
    """It is no `ABC`, since that would make each `isinstance` several times slower."""

    def evaluate(self, scope: Scope) -> Any:
        """None where the answer hangs on a variable with no known value."""
        raise NotImplementedError

    @property
    def children(self) -> Sequence[Expression]:
        return ()

    def rebuilt(self, children: Sequence[Any]) -> Expression:
        """The same node over other children, simplified where they settle it."""
        return self


class Term(Expression):
    """An expression that stands for a value of a domain."""

    domain: str

    @cached_property
    def text(self) -> str:
        """Its one spelling, with numbers for values. Naming a value therefore changes no rule."""
        return str(self)


@dataclass(frozen=True)
class Value(Term):
    number: int
    domain: str

    def __str__(self) -> str:
        return str(self.number)

    def evaluate(self, scope: Scope) -> int:
        return self.number


@dataclass(frozen=True)
class Parameter(Term):
    """Of an action, a rule or a sensor."""

    name: str
    domain: str

    def __str__(self) -> str:
        return self.name

    def evaluate(self, scope: Scope) -> int | None:
        return scope.arguments.get(self.name)


@dataclass(frozen=True)
class Variable(Term):
    """A state variable, such as `robot`, or a family with its arguments, such as `at(b)`."""

    name: str
    domain: str
    arguments: tuple[Term, ...] = ()

    def __str__(self) -> str:
        return call(self.name, self.arguments)

    def evaluate(self, scope: Scope) -> Any:
        return scope.state.get((self.ground(scope) or "") if self.arguments else self.name)

    def ground(self, scope: Scope) -> str | None:
        """The name that a state has it under. None where an argument is not known."""
        if scope.members is None or not self.arguments:
            return self.text
        return scope.members[self.name].get(tuple([a.evaluate(scope) for a in self.arguments]))

    @property
    def is_ground(self) -> bool:
        return all(isinstance(argument, Value) for argument in self.arguments)

    @property
    def children(self) -> tuple[Term, ...]:
        return self.arguments

    def rebuilt(self, children: Sequence[Term]) -> Variable:
        return dataclasses.replace(self, arguments=tuple(children)) if children else self


@dataclass(frozen=True)
class After(Term):
    """A variable's value after the action. Only an effect may have it."""

    variable: Variable
    domain: str = dataclasses.field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "domain", self.variable.domain)

    def __str__(self) -> str:
        return self.variable.text + AFTER

    def evaluate(self, scope: Scope) -> Any:
        """An effect that does not set the variable leaves it as it was."""
        return scope.arguments.get(self.text, self.variable.evaluate(scope))

    @property
    def children(self) -> tuple[Variable]:
        return (self.variable,)

    def rebuilt(self, children: Sequence[Term]) -> Term:
        return After(children[0]) if isinstance(children[0], Variable) else children[0]


@dataclass(frozen=True)
class TableValue(Term):
    """The value in the row of its rule's table. Only an effect may have it."""

    domain: str

    def __str__(self) -> str:
        return "(table)"

    def evaluate(self, scope: Scope) -> None:
        return None


Node = TypeVar("Node", bound=Expression)


def walk(expression: Expression) -> Iterator[Expression]:
    """The expression and all that is inside it, each node before its children."""
    waiting = [expression]
    while waiting:
        yield (node := waiting.pop())
        waiting += reversed(node.children)


def find(kind: type[Node], *expressions: Expression) -> list[Node]:
    """The nodes of one kind in the expressions, each once, in order of first mention."""
    nodes = (node for expression in expressions for node in walk(expression))
    return list(dict.fromkeys(node for node in nodes if isinstance(node, kind)))


def rewritten(expression: Node, replace: Callable[[Any], Expression | None]) -> Node:
    """Where `replace` gives a node, that takes the old one's place. Elsewhere it goes inside.

    A term must be replaced by a term, and a formula by a formula.
    """
    if (new := replace(expression)) is None:
        new = expression.rebuilt([rewritten(child, replace) for child in expression.children])
    return cast(Node, new)


def substituted(expression: Node, terms: Mapping[Any, Term]) -> Node:
    """
    >>> b, red = Parameter("b", "box"), Value(3, "box")
    >>> str(substituted(Variable("on", "bool", (b, b)), {b: red}))
    'on(3, 3)'
    """
    return rewritten(expression, lambda n: terms.get(n) if isinstance(n, Term) else None)


def parameters_of(declared: Mapping[str, str]) -> list[Parameter]:
    """From the domain of each."""
    return [Parameter(name, domain) for name, domain in declared.items()]
