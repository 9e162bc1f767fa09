"""Text to a tree of words and operators, with errors that point at the column."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import pyparsing

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.model.spelling import IDENTIFIER, KEYWORDS

QUOTED = r'"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*"'
NUMERAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
SIGNS = ("=", "==", "!=", "<", "<=", ">", ">=")
ARITHMETIC = "arithmetic"
"""The operator of a token whose operands are terms and the signs between them."""
_EXCERPT = 60  # characters shown either side of a fault


class FormulaError(AlpError):
    def __init__(self, text: str, position: int, problem: str) -> None:
        start = max(position - _EXCERPT, 0)
        excerpt = "".join(" " if c.isspace() else c for c in text[start : position + _EXCERPT])
        pointer = " " * (position - start) + "^"
        super().__init__(f"column {position + 1}: {problem}\n    {excerpt}\n    {pointer}")


@dataclass(frozen=True)
class Token:
    """A word, or an operator with its operands, and where it stands in the text."""

    text: str
    position: int
    operands: tuple[Token, ...] = ()


class UnexpectedError(FormulaError):
    def __init__(self, text: str, position: int, end: int) -> None:
        rest = text[position:end].split()
        found = repr(rest[0][: limits.NAME_LENGTH]) if rest else "the end"
        problem = f"did not expect {found}; write comparisons such as `variable = 1`, "
        super().__init__(text, position, problem + "joined by not, and, or and ->")
        self.position = position


def tree_of(text: str, start: int = 0, end: int | None = None) -> Token:
    """Of the text, or of a part of it. A term with its arguments is one word."""
    _check_brackets(text)
    try:
        (tree,) = _method(_grammar(), "parse_string")(" " * start + text[start:end])
    except pyparsing.ParseBaseException as error:
        raise UnexpectedError(text, error.loc, end or len(text)) from None
    except RecursionError:
        raise too_deep(text, 0) from None
    assert isinstance(tree, Token)
    return tree


def too_deep(text: str, position: int) -> FormulaError:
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
                raise too_deep(text, position)


def _method(element: Any, name: str) -> Any:
    """Humble's pyparsing 2 has only the camelCase names, which pyparsing 3 deprecates."""
    first, *rest = name.split("_")
    return getattr(element, name, None) or getattr(element, first + "".join(map(str.title, rest)))


@cache
def _grammar() -> Any:
    def built(element: Any, build: Callable[[int, list[Any]], Token]) -> Any:
        return _method(element, "set_parse_action")(lambda _, at, found: build(at, list(found)))

    def word(pattern: str) -> Any:
        return built(pyparsing.Regex(pattern), lambda at, found: Token(found[0], at))

    def keyword(pattern: str) -> Any:
        return pyparsing.Regex(pattern).suppress()

    def joined(operator: str, element: Any) -> Any:
        return built(element, lambda at, ps: Token(operator, at, tuple(ps)) if ps[1:] else ps[0])

    name = rf"(?!(?i:{'|'.join(sorted(KEYWORDS))})\b){IDENTIFIER.pattern}"
    formula, unary = pyparsing.Forward(), pyparsing.Forward()
    arguments = ""
    for _ in range(limits.FORMULA_DEPTH):
        arguments = rf'\((?:[^()"]|{QUOTED}{"|" if arguments else ""}{arguments})*\)'
    operand = word(rf"{name}(?:{arguments})?|(?i:true|false)\b|{NUMERAL}(?![\w.])|{QUOTED}")
    operand |= keyword(r"\(") - formula - keyword(r"\)")
    signed = pyparsing.Optional(word(r"-(?!>)|\+")) + operand
    total = joined(ARITHMETIC, signed + pyparsing.ZeroOrMore(word(r"-(?!>)|[+*/]") - signed))
    comparison = built(
        total + pyparsing.Optional(word("==?|!=|[<>]=?") - total),
        lambda at, ps: Token(ps[1].text, ps[1].position, tuple(ps[::2])) if ps[1:] else ps[0],
    )
    negation = built(keyword(r"(?i)not\b") - unary, lambda at, ps: Token("not", at, tuple(ps)))
    unary <<= comparison | negation
    conjunction = joined("and", unary + pyparsing.ZeroOrMore(keyword(r"(?i)and\b") - unary))
    disjunction = joined(
        "or", conjunction + pyparsing.ZeroOrMore(keyword(r"(?i)or\b") - conjunction)
    )
    formula <<= joined(
        "->", disjunction + pyparsing.Optional(keyword(r"(?i)->|implies\b") - formula)
    )
    return _method(formula + pyparsing.StringEnd(), "parse_with_tabs")()
