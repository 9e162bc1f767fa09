"""`keep`: which parts of it a state or an action may break."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence

from alp_ros.errors import AlpError
from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.parser import parse_formula
from alp_ros.model.simplify import unquantified
from alp_ros.model.solver import check_keep
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import State
from alp_ros.planning.resources import MARGIN

LAST_MARGIN = MARGIN - 1
"""For a plan that is under way, so that a number a little off its forecast does not undo it."""


def also_keeping(domain: Domain, texts: Sequence[str]) -> Domain:
    if not texts:
        return domain
    try:
        keep = (*domain.keep, *(parse_formula(text, domain.variables) for text in texts))
    except AlpError as error:
        raise AlpError(f"keep, {error}") from None
    check_keep(keep, domain.constraints, domain.variables)
    return dataclasses.replace(domain, keep=keep)


def kept_and_broken(
    domain: Domain, state: State, margin: float = MARGIN
) -> tuple[list[f.Formula], list[f.Formula]]:
    """The parts that surely hold, and the rest. To break one gives no leave to break another."""
    scope = domain.scope(state, margin=margin)
    kept: list[f.Formula] = []
    broken: list[f.Formula] = []
    for formula in domain.keep:
        if formula.evaluate(scope):
            kept.append(formula)
        else:
            for part in f.conjuncts(unquantified(formula, domain.variables)):
                (kept if part.evaluate(scope) else broken).append(part)
    return kept, broken


def at_risk(
    domain: Domain, state: State, action: str, parts: Iterable[f.Formula]
) -> list[f.Formula]:
    """Those that may not hold after the action, in any of its outcomes however rare."""
    scopes = [domain.scope(s, margin=LAST_MARGIN) for _, s in domain.outcomes(state, action)]
    return [part for part in parts if not all(map(part.evaluate, scopes))]


def spelled(domain: Domain, parts: Iterable[f.Formula]) -> str:
    return " and ".join(f"`{Speller(domain.variables).formula(part)}`" for part in parts)
