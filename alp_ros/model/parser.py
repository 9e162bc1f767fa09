"""Text to formulas, with errors that point at the column."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import pyparsing

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.model import formula as f
from alp_ros.model.resolver import Resolver
from alp_ros.model.spelling import IDENTIFIER, KEYWORDS
from alp_ros.model.terms import Term
from alp_ros.model.variables import Variables

_QUOTED = r'"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*"'
_OTHER_QUOTES = "'`\u2018\u2019\u201c\u201d"
_BARE = "is true"  # the operator of a boolean that stands alone
_EXCERPT = 60  # characters shown either side of a fault


class FormulaError(AlpError):
    def __init__(self, text: str, position: int, problem: str) -> None:
        start = max(position - _EXCERPT, 0)
        excerpt = "".join(" " if c.isspace() else c for c in text[start : position + _EXCERPT])
        pointer = " " * (position - start) + "^"
        super().__init__(f"column {position + 1}: {problem}\n    {excerpt}\n    {pointer}")


@dataclass(frozen=True)
class _Token:
    """A word, or an operator with its operands, and where it stands in the text."""

    text: str
    position: int
    operands: tuple[_Token, ...] = ()


def parse_formula(
    text: str, variables: Variables, parameters: Mapping[str, str] | None = None
) -> f.Formula:
    """Read a formula. `not` binds tightest, then `and`, `or` and `->`.

    A value that is an argument becomes its number, so `at(red)` is read as the term `at(0)`.

    >>> rooms = Variables({"room": (0, 1)}, {"robot": "room"}, {"room": {1: "kitchen"}})
    >>> parse_formula("robot != kitchen", rooms)
    Not(operand=Is(term=Variable(name='robot', domain='room', arguments=()), value=1))
    """
    _check_brackets(text)
    try:
        (tree,) = _method(_grammar(), "parse_string")(text)
    except pyparsing.ParseBaseException as error:
        if unquoted := _unquoted_name(text, error.loc, variables):
            raise unquoted from None
        rest = text[error.loc :].split()
        found = repr(rest[0][: limits.NAME_LENGTH]) if rest else "the end"
        problem = f"did not expect {found}; write comparisons such as `variable = 1`, "
        raise FormulaError(text, error.loc, problem + "joined by not, and, or and ->") from None
    except RecursionError:
        raise _too_deep(text, 0) from None
    return _resolve(tree, text, Resolver(variables, parameters or {}), depth=0)


def _unquoted_name(text: str, fault: int, variables: Variables) -> FormulaError | None:
    """Where the value at the fault is a name that lacks its double quotes."""
    _, sign, after = text[:fault].rpartition("=")
    if not sign:
        return None
    value = (after + text[fault:]).lstrip()
    position, bare = len(text) - len(value), value.lstrip(_OTHER_QUOTES)
    names = [
        name
        for named in variables.names.values()
        for name in named.values()
        if bare.startswith(name) and fault < len(text) - len(bare) + len(name)
    ]
    if names:
        example = json.dumps(max(names, key=len), ensure_ascii=False)
        return FormulaError(text, position, f"put this name in double quotes: {example}")
    if position == fault and re.match(rf"[{_OTHER_QUOTES}]|\d+[^\W\d]", value):
        problem = 'a name that is not a plain word needs double quotes, as in "1st floor"'
        return FormulaError(text, position, problem)
    return None


def _too_deep(text: str, position: int) -> FormulaError:
    problem = f"the formula is nested more than {limits.FORMULA_DEPTH} deep; split it up"
    return FormulaError(text, position, problem)


def _check_brackets(text: str) -> None:
    depth, quoted, escaped = 0, False, False
    for position, character in enumerate(text):
        quoted ^= character == '"' and not escaped
        escaped = character == "\\" and not escaped
        if not quoted:
            depth += (character == "(") - (character == ")")
            if depth > limits.FORMULA_DEPTH:
                raise _too_deep(text, position)


def _resolve(node: _Token, text: str, resolver: Resolver, depth: int) -> f.Formula:
    if node.text == _BARE:
        return f.Is(_boolean(node.operands[0], text, resolver), 1)
    if node.text in ("=", "==", "!="):
        atom = _comparison(node.operands[0], node.operands[1], text, resolver)
        return f.Not(atom) if node.text == "!=" else atom
    if depth > limits.FORMULA_DEPTH:
        raise _too_deep(text, node.position)
    if node.text == "not" and node.operands[0].text == _BARE:
        return f.Is(_boolean(node.operands[0].operands[0], text, resolver), 0)
    parts = tuple(_resolve(operand, text, resolver, depth + 1) for operand in node.operands)
    if node.text == "not":
        return f.Not(*parts)
    if node.text == "->":
        return f.Implies(*parts)
    return f.And(parts) if node.text in ("and", "true") else f.Or(parts)


@contextmanager
def _pointing_at(word: _Token, text: str) -> Iterator[None]:
    try:
        yield
    except AlpError as error:
        raise FormulaError(text, word.position, str(error)) from None


def _boolean(word: _Token, text: str, resolver: Resolver) -> Term:
    with _pointing_at(word, text):
        term = resolver.term(word.text)
    if not resolver.variables.is_boolean(term.domain):
        problem = f"{word.text} is not a bool, so compare it with a value, as in `{word.text} = 1`"
        raise FormulaError(text, word.position + len(word.text), problem)
    return term


def _comparison(left: _Token, right: _Token, text: str, resolver: Resolver) -> f.Atom:
    with _pointing_at(left, text):
        term = resolver.term(left.text)
    with _pointing_at(right, text):
        if not resolver.is_term(right.text):
            return f.Is(term, resolver.value(right.text, term.domain, of=left.text))
        if (other := resolver.term(right.text)).domain != term.domain:
            problem = f"{left.text} and {right.text} have different domains, so cannot be compared"
            raise AlpError(problem)
        return f.Same(term, other)


def _method(element: Any, name: str) -> Any:
    """Humble's pyparsing 2 has only the camelCase names, which pyparsing 3 deprecates."""
    first, *rest = name.split("_")
    return getattr(element, name, None) or getattr(element, first + "".join(map(str.title, rest)))


@cache
def _grammar() -> Any:
    def built(element: Any, build: Callable[[int, list[Any]], _Token]) -> Any:
        return _method(element, "set_parse_action")(lambda _, at, found: build(at, list(found)))

    def word(pattern: str) -> Any:
        return built(pyparsing.Regex(pattern), lambda at, found: _Token(found[0], at))

    def keyword(pattern: str) -> Any:
        return pyparsing.Regex(pattern).suppress()

    def joined(operator: str, element: Any) -> Any:
        return built(element, lambda at, ps: _Token(operator, at, tuple(ps)) if ps[1:] else ps[0])

    name = rf"(?!(?i:{'|'.join(sorted(KEYWORDS))})\b){IDENTIFIER.pattern}"
    formula, unary = pyparsing.Forward(), pyparsing.Forward()
    arguments = ""
    for _ in range(limits.FORMULA_DEPTH):
        arguments = rf'\((?:[^()"]|{_QUOTED}{"|" if arguments else ""}{arguments})*\)'
    term = rf"{name}(?:{arguments})?"
    value = word(rf"{term}|(?i:true|false)\b|\d+\b|{_QUOTED}")
    comparison = built(
        word(term) + pyparsing.Optional(pyparsing.Regex("==?|!=") - value),
        lambda at, found: _Token(found[1] if found[1:] else _BARE, at, tuple(found[::2])),
    )
    negation = built(keyword(r"(?i)not\b") - unary, lambda at, ps: _Token("not", at, tuple(ps)))
    constant = built(pyparsing.Regex(r"(?i)(true|false)\b"), lambda at, c: _Token(c[0].lower(), at))
    unary <<= comparison | (keyword(r"\(") - formula - keyword(r"\)")) | negation | constant
    conjunction = joined("and", unary + pyparsing.ZeroOrMore(keyword(r"(?i)and\b") - unary))
    disjunction = joined(
        "or", conjunction + pyparsing.ZeroOrMore(keyword(r"(?i)or\b") - conjunction)
    )
    formula <<= joined(
        "->", disjunction + pyparsing.Optional(keyword(r"(?i)->|implies\b") - formula)
    )
    return _method(formula + pyparsing.StringEnd(), "parse_with_tabs")()
