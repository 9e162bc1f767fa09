"""Each variable's transition graph, read off the rules."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.solver import solve_terms, with_spare_objects
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import Term, Value, Variable
from alp_ros.report.rules import BY_ITSELF, effect_text, signature

Edge = tuple[int | None, int]
"""From one value to another. None stands for whichever value the variable has."""
Graph = dict[Edge, list[str]]
"""The actions that can make each change."""

_MOST_ORIGINS = 3  # more arrows than this for one rule are drawn as one, from any value


class Move(NamedTuple):
    """One way in which a rule sets a variable."""

    action: str | None
    """None for what happens by itself."""
    parameters: Mapping[str, str]
    when: f.Formula
    term: Variable
    target: Term
    """A value, or a term whose value the condition leaves open."""
    is_main: bool
    """Whether it is the rule's first outcome."""


def moves(domain: Domain, variable: str) -> Iterator[Move]:
    """For a plain variable, or for a whole family by its name, such as `at`."""
    for action, rules in (*domain.actions.items(), (None, domain.exogenous)):
        own = domain.parameters.get(action or "", {})
        assumed = domain.assumed.get(action or "", f.TRUE)
        for rule in (plain for whole in rules for plain in whole.by_row()):
            for rank, (_, then) in enumerate(rule.outcomes):
                for term, to in then.items():
                    if term.name == variable:
                        # A condition on numbers or counts is taken to be one that can hold.
                        parts = f.conjuncts(f.all_of([rule.when, assumed]))
                        when = f.all_of(part for part in parts if not f.opaque_parts(part))
                        fixed = f.required(when).get(to)
                        target = to if fixed is None else Value(fixed, to.domain)
                        yield Move(action, {**own, **rule.each}, when, term, target, rank == 0)


def open_moves(domain: Domain, variable: str) -> list[str]:
    """In words, the effects that have no arrows, since they can lead to any value."""
    actions: dict[str, dict[str, None]] = {}
    for move in moves(domain, variable):
        if not isinstance(move.target, Value):
            speller = Speller(domain.variables, move.parameters)
            effect = effect_text({move.term: move.target}, speller)
            cause = "itself" if move.action is None else signature(move.action, domain)
            actions.setdefault(effect, {})[cause] = None
    return [f"{effect} by {', '.join(causes)}" for effect, causes in actions.items()]


def transitions(domain: Domain, variable: str) -> Graph:
    """
    >>> from alp_ros.formats.config import load_config
    >>> transitions(load_config("rpc_flat").domain, "loaded")
    {(0, 1): ['L'], (1, 0): ['U']}
    """
    finders: dict[object, _Origins] = {}
    graph: Graph = {}
    for action, parameters, when, term, target, _ in moves(domain, variable):
        if not isinstance(target, Value):
            continue
        if (key := (term, *parameters.items())) not in finders:
            finders[key] = _Origins(domain, term, parameters)
        for origin in finders[key].of(when, target.number):
            if (cause := action or BY_ITSELF) not in graph.setdefault((origin, target.number), []):
                graph[origin, target.number].append(cause)
    return graph


class _Origins:
    def __init__(self, domain: Domain, term: Variable, parameters: Mapping[str, str]) -> None:
        self._domain = domain
        self._variable = term
        self._parameters = parameters
        self._tied: dict[tuple[object, ...], bool] = {}

    def of(self, when: f.Formula, target: int) -> Sequence[int | None]:
        """The values that the variable may leave for the target under the condition."""
        values = self._pinned(when) or self._domain.variables.domains[self._variable.domain]
        if self._variable in f.compared(when):
            named = {atom.value for atom in f.atoms(when) if isinstance(atom, f.Is)}
            if self._rules_out(when, next((v for v in values if v not in named), None)):
                values = sorted(named.intersection(values))  # values not named are all alike
                return [v for v in values if v != target and not self._rules_out(when, v)]
        if len(values) > _MOST_ORIGINS + 1:
            return [None]
        return [v for v in values if v != target and not self._rules_out(when, v)]

    def _rules_out(self, when: f.Formula, value: int | None) -> bool:
        return value is None or f.holds(when, {self._variable.text: value}) is False

    def _pinned(self, when: f.Formula) -> Sequence[int]:
        """The one value that the condition fixes, itself or through a variable equal to ours."""
        parts = f.conjuncts(when)
        fixed = [part for part in parts if isinstance(part, f.Is)]
        for atom in sorted(fixed, key=lambda atom: atom.term != self._variable):
            if atom.term == self._variable or (
                atom.term.domain == self._variable.domain
                and self._is_tied(atom.term, tuple(part for part in parts if part != atom))
            ):
                return [atom.value]
        return []

    def _is_tied(self, other: Term, context: tuple[f.Formula, ...]) -> bool:
        if (other, context) not in self._tied:
            apart = [f.Not(f.Same(self._variable, other)), *context, *self._domain.constraints]
            roomy = with_spare_objects(self._domain.variables, self._parameters)
            found = solve_terms(apart, roomy)
            self._tied[other, context] = found is None
        return self._tied[other, context]
