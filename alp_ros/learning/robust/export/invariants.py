"""Proposes short constraints: implications that the data supports and that no rule can break.

The data alone would also support whatever has merely not happened yet.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Rule
from alp_ros.model.variables import State

_SUPPORT = 10  # states seen under the premise
_MISREAD = 0.02  # the share of them that may break the conclusion
_TELLING = 0.9  # a conclusion that holds this often anyway says nothing
_MOST_VARIABLES = 12  # beyond that, each premise has too many conclusions to weigh
_MOST_TESTED = 40
_RULES_TRIED = 16  # for each action
_EXAMPLES = 32  # of the commonest states
_STATES_TRIED = 64  # for each rule


def propose(domain: Domain, states: Sequence[State]) -> list[f.Formula]:
    if len(domain.variables.plain) < 2:
        return []
    seen = Counter(tuple(state.items()) for state in states if None not in state.values())
    examples = [dict(state) for state, _ in seen.most_common(_EXAMPLES)]
    supported = (c for c in _supported(domain, states) if not _is_stated(c, domain.constraints))
    return [c for c in itertools.islice(supported, _MOST_TESTED) if _is_kept(c, domain, examples)]


def _supported(domain: Domain, states: Sequence[State]) -> Iterator[f.Implies]:
    """Premises over small domains come first, since they say the most."""
    variables = domain.variables
    domain_of = {n: of for n, of in variables.declared.items() if n not in variables.parameters}
    names = sorted(domain_of, key=lambda name: len(domain.variables.values(name)))
    names = names[:_MOST_VARIABLES]
    pairs = [
        (left, right)
        for left, right in itertools.combinations(domain_of, 2)
        if domain_of[left] == domain_of[right] and left in names and right in names
    ]
    rows = Counter(
        (*row, *(state[left] == state[right] for left, right in pairs))
        for state in states
        if None not in (row := [state[name] for name in names])
    )
    overall = _columns(list(rows.items()))
    for place, name in enumerate(names):
        groups: dict[int, list[tuple[tuple[int | None, ...], int]]] = {}
        for row_key, count in rows.items():
            groups.setdefault(row_key[place] or 0, []).append((row_key, count))
        for value, group in sorted(groups.items()):
            premise = f.Is(variables.term(name), value)
            support = sum(count for _, count in group)
            for column, seen in enumerate(_columns(group) if support >= _SUPPORT else ()):
                ((usual, count),) = seen.most_common(1)
                telling = overall[column][usual] < _TELLING * rows.total()
                if column == place or count < (1 - _MISREAD) * support or not telling:
                    continue
                if column < len(names):
                    yield f.Implies(premise, f.Is(variables.term(names[column]), usual or 0))
                else:
                    same = f.Same(*map(variables.term, pairs[column - len(names)]))
                    yield f.Implies(premise, same if usual else f.Not(same))


def _columns(rows: list[tuple[tuple[int | None, ...], int]]) -> list[Counter[int | None]]:
    columns: list[Counter[int | None]] = [Counter() for _ in (rows[0][0] if rows else ())]
    for row, count in rows:
        for column, entry in zip(columns, row, strict=True):
            column[entry] += count
    return columns


def _is_stated(proposal: f.Implies, constraints: Sequence[f.Formula]) -> bool:
    """Whether the prior has it already, perhaps with exceptions that were found since."""
    return any(
        isinstance(stated, f.Implies)
        and stated.premise == proposal.premise
        and set(f.atoms(proposal.conclusion)) <= set(f.atoms(stated.conclusion))
        for stated in constraints
    )


def _is_kept(proposal: f.Implies, domain: Domain, examples: Sequence[State]) -> bool:
    """Whether a bounded search finds no action that leads from inside it to outside.

    The variables that neither it nor the rule speaks of take their values from the examples.
    """
    about = set(f.compared(proposal))
    named = {(a.term.text, a.value) for a in f.atoms(proposal) if isinstance(a, f.Is)}
    for action, rules in domain.actions.items():
        relevant = [rule for rule in rules if not about.isdisjoint(rule.then)]
        is_open = any(rule.each or f.opaque_parts(rule.when) for rule in relevant)
        if relevant and (action in domain.parameters or is_open):
            return False  # it would have to be shown for every argument and every number
        relevant = [row for rule in relevant for row in rule.by_row()]
        relevant.sort(key=lambda rule: named.isdisjoint(_values_in(rule)))
        for rule in relevant[:_RULES_TRIED]:
            for state in itertools.islice(_states_for(rule, proposal, domain), _STATES_TRIED):
                wholes = {tuple({**example, **state}.items()) for example in examples}
                afters = (domain.successor(dict(whole), action) for whole in wholes)
                if any(f.holds(proposal, after) is False for after in afters):
                    return False
    return True


def _values_in(rule: Rule) -> list[tuple[str, int]]:
    tested = [(a.term.text, a.value) for a in f.atoms(rule.when) if isinstance(a, f.Is)]
    return [*tested, *rule.values.items()]


def _states_for(rule: Rule, proposal: f.Implies, domain: Domain) -> Iterator[State]:
    """States inside the proposal where the rule applies, over the values that matter to both."""
    variables = domain.variables
    both = f.all_of([rule.when, proposal])
    named = _values_in(Rule(both, rule.then))
    fixed = {part.term.text: part.value for part in f.conjuncts(both) if isinstance(part, f.Is)}
    choices = {}
    for name in filter(variables.declared.__contains__, map(str, f.compared(both))):
        values = [v for n, v in named if variables.declared.get(n) == variables.declared[name]]
        values += itertools.islice((v for v in variables.values(name) if v not in values), 2)
        choices[name] = [fixed[name]] if name in fixed else list(dict.fromkeys(values))
    for values_tried in itertools.islice(itertools.product(*choices.values()), 16 * _STATES_TRIED):
        state = dict(zip(choices, values_tried, strict=True))
        if f.holds(both, state):
            yield state
