"""The language of constraints, preconditions and goals."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType

from alp_ros.model.terms import AFTER, call, quoted, split_call
from alp_ros.model.variables import State, Variables

KEYWORDS = frozenset({"not", "and", "or", "implies", "true", "false"})
IDENTIFIER = re.compile(r"[^\W\d]\w*")

Parameters = Mapping[str, str]
"""The domain of each parameter that a formula may speak of."""
NO_PARAMETERS: Parameters = MappingProxyType({})


@dataclass(frozen=True)
class Is:
    """`variable = value`"""

    variable: str
    value: int


@dataclass(frozen=True)
class Same:
    """`left = right`, for two variables of one domain."""

    left: str
    right: str


@dataclass(frozen=True)
class Not:
    operand: Formula


@dataclass(frozen=True)
class And:
    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Or:
    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Implies:
    premise: Formula
    conclusion: Formula


Formula = Is | Same | Not | And | Or | Implies
TRUE = And(())
FALSE = Or(())


def all_of(formulas: Iterable[Formula]) -> Formula:
    """A flat conjunction with no repeats."""
    parts = tuple(dict.fromkeys(part for formula in formulas for part in conjuncts(formula)))
    if FALSE in parts:
        return FALSE
    return parts[0] if len(parts) == 1 else And(parts)


def any_of(formulas: Iterable[Formula]) -> Formula:
    """A flat disjunction with no repeats."""
    nested = (f.operands if isinstance(f, Or) else (f,) for f in formulas)
    parts = tuple(dict.fromkeys(part for operands in nested for part in operands))
    if TRUE in parts:
        return TRUE
    return parts[0] if len(parts) == 1 else Or(parts)


def negate(formula: Formula) -> Formula:
    if formula in (TRUE, FALSE):
        return FALSE if formula == TRUE else TRUE
    return formula.operand if isinstance(formula, Not) else Not(formula)


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.operands if isinstance(formula, And) else (formula,)


def holds(formula: Formula, state: State) -> bool | None:
    """Whether the formula is true. None where that hangs on a variable with no known value."""
    if isinstance(formula, Is):
        value = state.get(formula.variable)
        return None if value is None else value == formula.value
    if isinstance(formula, Same):
        left, right = state.get(formula.left), state.get(formula.right)
        return None if left is None or right is None else left == right
    if isinstance(formula, Not):
        truth = holds(formula.operand, state)
        return None if truth is None else not truth
    if isinstance(formula, Implies):
        return holds(Or((Not(formula.premise), formula.conclusion)), state)
    deciding = isinstance(formula, Or)
    result: bool | None = not deciding
    for operand in formula.operands:
        truth = holds(operand, state)
        if truth is deciding:
            return deciding
        if truth is None:
            result = None
    return result


def atoms(formula: Formula) -> list[Is | Same]:
    if isinstance(formula, Is | Same):
        return [formula]
    if isinstance(formula, Not):
        return atoms(formula.operand)
    if isinstance(formula, Implies):
        return atoms(formula.premise) + atoms(formula.conclusion)
    return [atom for operand in formula.operands for atom in atoms(operand)]


def variables_in(formula: Formula) -> tuple[str, ...]:
    """The variables that the formula mentions, in order of first mention."""
    named = ((a.variable,) if isinstance(a, Is) else (a.left, a.right) for a in atoms(formula))
    return tuple(dict.fromkeys(name for names in named for name in names))


def to_text(
    formula: Formula, variables: Variables | None = None, parameters: Parameters = NO_PARAMETERS
) -> str:
    """Text that parses back to the formula. With `variables`, values go by their names.

    >>> to_text(Implies(Is("loaded", 1), Or((Same("robot", "pack"), Not(Is("pack", 4))))))
    'loaded = 1 -> robot = pack or pack != 4'
    """

    def comparison(atom: Is | Same, sign: str) -> str:
        if isinstance(atom, Same):
            sides = (term_text(term, variables, parameters) for term in (atom.left, atom.right))
            return f" {sign} ".join(sides)
        term = term_text(atom.variable, variables, parameters)
        value = value_text(atom.variable, atom.value, variables, parameters)
        if sign == "=" and value in ("true", "false"):
            return term if atom.value else f"not {term}"
        return f"{term} {sign} {value}"

    def inside(operand: Formula, *looser: type) -> str:
        text = to_text(operand, variables, parameters)
        bracketed = isinstance(operand, looser) and operand not in (TRUE, FALSE)
        return f"({text})" if bracketed else text

    match formula:
        case Is() | Same():
            return comparison(formula, "=")
        case Not(Is() | Same() as atom):
            return comparison(atom, "!=")
        case Not(operand):
            return f"not {inside(operand, Not, And, Or, Implies)}"
        case And(operands):
            return " and ".join(inside(part, And, Or, Implies) for part in operands) or "true"
        case Or(operands):
            return " or ".join(inside(part, And, Or, Implies) for part in operands) or "false"
        case Implies(premise, conclusion):
            return f"{inside(premise, Implies)} -> {inside(conclusion)}"


def term_domain(term: str, variables: Variables, parameters: Parameters) -> str | None:
    """The domain of a parameter, a variable or a term such as `at(b)`."""
    return parameters.get(term) or variables.domain_of_term(term)


def term_text(
    term: str, variables: Variables | None, parameters: Parameters = NO_PARAMETERS
) -> str:
    """A term as a formula spells it, such as `at(red)` for `at(0)`."""
    if term.endswith(AFTER):
        return term_text(term[:-1], variables, parameters) + AFTER
    head, arguments = split_call(term)
    if variables is None or head not in variables.parameters:
        return term

    def spelled(domain: str, argument: str) -> str:
        if not argument.isdecimal():
            return term_text(argument, variables, parameters)
        name = variables.names.get(domain, {}).get(int(argument))
        if name is None:
            return argument
        is_taken = name in variables.declared or name in parameters
        return json.dumps(name, ensure_ascii=False) if is_taken else quoted(name)

    return call(head, map(spelled, variables.parameters[head], arguments))


def value_text(
    variable: str, value: int, variables: Variables | None, parameters: Parameters = NO_PARAMETERS
) -> str:
    """A value as a formula spells it: its name, quoted if need be, or else its number."""
    if variables is None:
        return str(value)
    domain = term_domain(variable, variables, parameters)
    if variables.is_boolean(domain):
        return "true" if value else "false"
    if (name := variables.names.get(domain or "", {}).get(value)) is None:
        return str(value)
    ambiguous = name.lower() in KEYWORDS or name in variables.declared or name in parameters
    bare = IDENTIFIER.fullmatch(name) and not ambiguous
    return name if bare else json.dumps(name, ensure_ascii=False)
