"""Text to formulas and sums, over a config's variables."""

from __future__ import annotations

import dataclasses
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from alp_ros import limits
from alp_ros.errors import AlpError, suggest
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import DURATION, Count, Distance, Seconds, Sum, comparison, linear
from alp_ros.model.grammar import (
    ARITHMETIC,
    NUMERAL,
    QUOTED,
    SIGNS,
    FormulaError,
    Token,
    UnexpectedError,
    too_deep,
    tree_of,
)
from alp_ros.model.names import split_call, unquoted
from alp_ros.model.resolver import Resolver, kind_of
from alp_ros.model.spelling import IDENTIFIER, KEYWORDS
from alp_ros.model.terms import AFTER, NUMBER, After, Term, Variable
from alp_ros.model.variables import Variables

__all__ = ["FormulaError", "parse_formula", "parse_sum"]

_OTHER_QUOTES = "'`\u2018\u2019\u201c\u201d"
_RANGE = re.compile(rf"\w+\(\s*({IDENTIFIER.pattern})\s+(?i:in)\s+({QUOTED}|[^\s,]+)\s*,")


def parse_formula(
    text: str, variables: Variables, parameters: Mapping[str, str] | None = None
) -> f.Formula:
    """Read a formula. `not` binds tightest, then `and`, `or` and `->`.

    A value that is an argument becomes its number, so `at(red)` is read as the term `at(0)`.

    >>> rooms = Variables({"room": (0, 1)}, {"robot": "room"}, {"room": {1: "kitchen"}})
    >>> parse_formula("robot != kitchen", rooms)
    Not(operand=Is(term=Variable(name='robot', domain='room', arguments=()), value=1))
    """
    try:
        tree = tree_of(text)
    except UnexpectedError as error:
        raise _unquoted_name(text, error.position, variables) or error from None
    return _Reader(text, Resolver(variables, parameters or {})).formula(tree, depth=0)


def parse_sum(
    text: str, variables: Variables, parameters: Mapping[str, str], action: str | None
) -> Sum:
    """Read what an effect of the action sets a number to."""
    return _Reader(text, Resolver(variables, parameters), True, action).sum(tree_of(text))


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


@dataclass(frozen=True)
class _Reader:
    """`forall`, `exists`, `count`, `distance` and `duration` yield to a config's own names."""

    text: str
    resolver: Resolver
    is_effect: bool = False
    action: str | None = None
    quantifiers: int = 0
    """How many it is inside."""

    def formula(self, node: Token, depth: int) -> f.Formula:
        if not node.operands or node.text == ARITHMETIC:
            return self._alone(node, depth)
        if node.text in SIGNS:
            return self._comparison(node)
        if depth > limits.FORMULA_DEPTH:
            raise too_deep(self.text, node.position)
        parts = tuple(self.formula(operand, depth + 1) for operand in node.operands)
        if node.text == "not":
            if isinstance(parts[0], f.Is) and not node.operands[0].operands:
                return f.Is(parts[0].term, 0)
            return f.Not(*parts)
        if node.text == "->":
            return f.Implies(*parts)
        return f.And(parts) if node.text == "and" else f.Or(parts)

    def sum(self, node: Token) -> Sum:
        if not node.operands:
            return linear([(1, self._number(node))])
        if node.text != ARITHMETIC:
            problem = "a condition is no number; `count(b in box, ...)` counts where one holds"
            raise self._error(node, problem)
        products: list[Sum] = []
        operator, sign = "+", 1.0
        for token in node.operands:
            if token.text in ("+", "-", "*", "/"):
                operator, sign = operator or token.text, -sign if token.text == "-" else sign
                continue
            value = linear([(sign, self.sum(token))])
            if operator in ("*", "/"):
                value = self._product(products.pop(), operator, value, token)
            products.append(value)
            operator, sign = "", 1.0
        return linear((1, product) for product in products)

    def _product(self, left: Sum, operator: str, right: Sum, at: Token) -> Sum:
        if operator == "/" and (right.parts or not right.constant):
            raise self._error(at, "only a constant other than 0 can divide")
        if left.parts and right.parts:
            problem = f"{left} times {right} is a product of two variables, and only sums are taken"
            raise self._error(at, f"{problem}; multiply a variable by a constant")
        if operator == "/":
            product = linear([(1 / right.constant, left)])
        else:
            product = linear([(left.constant, right) if right.parts else (right.constant, left)])
        for number in (product.constant, *(factor for factor, _ in product.parts)):
            self._check_size(number, at)
        return product

    def _alone(self, word: Token, depth: int) -> f.Formula:
        if word.text.lower() in ("true", "false"):
            return f.TRUE if word.text.lower() == "true" else f.FALSE
        if (kind := self._built_in(word)) in ("forall", "exists"):
            return (f.ForAll if kind == "forall" else f.Exists)(*self._quantified(word, depth))
        if self._is_number(word) or re.fullmatch(NUMERAL, word.text):
            raise self._error(
                word, f"this is a number, so compare it, as in `{self.sum(word)} > 1`"
            )
        with self._pointing_at(word):
            term = self.resolver.term(word.text)
        if not self.resolver.variables.is_boolean(term.domain):
            example = f"`{word.text} = 1`"
            problem = f"{word.text} is not a bool, so compare it with a value, as in {example}"
            raise FormulaError(self.text, word.position + len(word.text), problem)
        return f.Is(term, 1)

    def _comparison(self, node: Token) -> f.Formula:
        (left, right), resolver = node.operands, self.resolver
        is_numeral = re.fullmatch(NUMERAL, left.text)
        if self._is_number(left) or (
            is_numeral and (self._is_number(right) or node.text[0] in "<>")
        ):
            return comparison(self.sum(left), node.text.replace("==", "="), self.sum(right))
        with self._pointing_at(left):
            term = resolver.term(left.text)
        is_not_a_number = f"{left.text} is {kind_of(term)}, and not a number"
        if node.text[0] in "<>":
            raise self._error(node, f"{node.text!r} compares numbers, but {is_not_a_number}")
        if self._is_number(right):
            fault = right.operands[1].position if right.operands else 0  # as in `robot = ward-a`
            found = self.text[right.position :].split()[0][: limits.NAME_LENGTH]
            error = self._error(right, f"did not expect {found!r}, since {is_not_a_number}")
            raise _unquoted_name(self.text, fault, resolver.variables) or error
        with self._pointing_at(right):
            if not resolver.is_term(right.text):
                atom: f.Atom = f.Is(term, resolver.value(right.text, term.domain, of=left.text))
            elif (other := resolver.term(right.text)).domain == term.domain:
                atom = f.Same(term, other)
            else:
                both = f"{left.text} and {right.text}"
                raise AlpError(f"{both} have different domains, so cannot be compared")
        return f.Not(atom) if node.text == "!=" else atom

    def _is_number(self, node: Token) -> bool:
        """A numeral alone may be a value's number."""
        is_declared = split_call(node.text)[0] in self.resolver.variables.numbers
        return bool(node.operands) or is_declared or self._built_in(node) in ("count", "distance")

    def _built_in(self, word: Token) -> str | None:
        head, arguments = split_call(word.text)
        is_taken = self.resolver.is_term(word.text) and not _RANGE.match(word.text)
        return head.lower() if arguments and not is_taken else None

    def _number(self, word: Token) -> Term:
        if re.fullmatch(NUMERAL, word.text):
            return Sum(self._check_size(float(word.text), word))
        if (kind := self._built_in(word)) == "count":
            return Count(*self._quantified(word, 0))
        with self._pointing_at(word):
            if kind == "distance":
                return self._distance(word.text)
            if word.text == DURATION and not self.resolver.is_term(DURATION):
                if self.action is None:
                    raise AlpError(f"only an action's effect can speak of its {DURATION}")
                return Seconds(self.action)
            if (term := self.resolver.term(word.text)).domain != NUMBER:
                problem = f"{word.text} is {kind_of(term)}, and not a number"
                raise AlpError(f"{problem}; compare it with one of its values, by = or !=")
            return term

    def _distance(self, text: str) -> Distance:
        arguments, resolver = split_call(text)[1], self.resolver
        ends = [end.removesuffix(AFTER) if self.is_effect else end for end in arguments]
        domains = {resolver.term(end).domain for end in ends if resolver.is_term(end)}
        named = resolver.variables.names.items()
        domains = domains or {d for d, names in named if unquoted(ends[0]) in names.values()}
        if len(ends) != 2 or len(domains) != 1 or NUMBER in domains:
            raise AlpError("a distance is between two of one domain, as in `distance(robot, dock)`")
        terms = [resolver.argument(end, min(domains), "distance") for end in ends]
        pairs = zip(terms, arguments, strict=True)
        return Distance(
            *(After(t) if isinstance(t, Variable) and a.endswith(AFTER) else t for t, a in pairs)
        )

    def _quantified(self, word: Token, depth: int) -> tuple[f.Bound, f.Formula]:
        variables, head = self.resolver.variables, split_call(word.text)[0]
        if not (found := _RANGE.match(word.text)):
            raise self._error(word, f"write it as in `{head}(b in box, held(b))`")
        name, domain = found[1], unquoted(found[2])
        if domain not in variables.domains:
            problem = f"{domain!r} is not a domain; {suggest(domain, variables.domains)}"
            raise FormulaError(self.text, word.position + found.start(2), problem)
        if variables.declares(name) or name in self.resolver.bound or name.lower() in KEYWORDS:
            problem = f"{name!r} already has a meaning here; choose another name"
            raise FormulaError(self.text, word.position + found.start(1), problem)
        if self.quantifiers >= limits.QUANTIFIER_DEPTH:
            limit = limits.QUANTIFIER_DEPTH
            raise self._error(word, f"forall, exists and count may be nested {limit} deep at most")
        resolver = dataclasses.replace(self.resolver, bound={**self.resolver.bound, name: domain})
        inner = _Reader(self.text, resolver, quantifiers=self.quantifiers + 1)
        tree = tree_of(self.text, word.position + found.end(), word.position + len(word.text) - 1)
        return f.Bound(name, domain), inner.formula(tree, depth + 1)

    def _check_size(self, number: float, at: Token) -> float:
        if not abs(number) <= limits.LARGEST_NUMBER:
            raise self._error(at, f"a number is limited to {limits.LARGEST_NUMBER:g}")
        return number

    def _error(self, at: Token, problem: str) -> FormulaError:
        return FormulaError(self.text, at.position, problem)

    @contextmanager
    def _pointing_at(self, word: Token) -> Iterator[None]:
        try:
            yield
        except AlpError as error:
            raise self._error(word, str(error)) from None
