"""What one tree says: an entry for each row of a leaf, and for each configured rule that stands."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.export.conditions import Numbers, condition, passing
from alp_ros.learning.robust.export.exogenous import Exogenous, is_beyond
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.rows import Ints
from alp_ros.learning.robust.transitions.configured import Branch
from alp_ros.learning.robust.transitions.leaf import FOLLOWS, IDLE, STAYS, Counts, Leaf
from alp_ros.learning.robust.transitions.tree import Path, Tree
from alp_ros.model import formula as f
from alp_ros.model.simplify import restrict, rewrite


@dataclass(frozen=True)
class Entry:
    when: f.Formula
    outcomes: tuple[tuple[float, int | str], ...]
    """Each chance with a value or a term, likeliest first."""
    held: int
    failed: int
    keys: tuple[str, ...] = ()
    """The terms of the table that it is a row of."""
    key: tuple[int, ...] = ()
    is_valued: bool = False
    """Whether that table gives the value, and does not only say where an effect works."""
    steps: tuple[frozenset[int], ...] = ()
    """For each outcome of a learned entry with no table: when it came about."""
    source: tuple[int, str] | None = None
    """For a configured entry: its rule's position, and its table's name."""


class _Effect(NamedTuple):
    chance: float
    to: int | str
    hits: float
    steps: frozenset[int]


def entries(tree: Tree, numbers: Numbers, exogenous: Exogenous) -> list[Entry]:
    learned = [
        entry
        for path, leaf in tree.leaves()
        for entry in _of_leaf(tree, path, leaf, numbers, exogenous)
    ]
    shapes = {(entry.when, entry.keys) for entry in learned if entry.is_valued}
    branches = [branch for filed in tree.branches.values() for branch in filed]
    branches.sort(key=lambda branch: branch.source[0])
    standing = [branch for branch in branches if not _is_covered(tree, branch, learned)]
    configured = [_of_branch(tree, branch, shapes) for branch in standing]
    if kept := set(
        standing
    ):  # what came about only under configured rules says nothing of elsewhere
        rows = tree.cases.rows.array.tolist()
        spoken_for = {step for step, _, *context, _ in rows if tree.branch(tuple(context)) in kept}
        learned = [e for e in learned if e.keys or not spoken_for.issuperset(e.steps[0])]
    taken = {(entry.keys, entry.key, entry.when) for entry in configured}
    if any(entry.keys for entry in configured):  # a configured table goes on being filled
        learned = [row for entry in learned for row in _as_rows(tree, entry, configured, numbers)]
    outside = (
        _outside(entry, standing)
        for entry in learned
        if (entry.keys, entry.key, entry.when) not in taken
    )
    return [*configured, *(entry for entry in outside if entry.when != f.FALSE)]


def _of_leaf(
    tree: Tree, path: Path, leaf: Leaf, numbers: Numbers, exogenous: Exogenous
) -> Iterator[Entry]:
    form, terms = leaf.form, tree.terms
    if (when := condition(path, terms, numbers)) == f.FALSE:
        return
    own = numbers[terms[tree.own].domain]
    effect = terms[form.source].text if form.source >= 0 else own.get(form.constant)
    keys = tuple(terms[column].text for column in form.keys)
    for ids, counts in leaf.rows.items():
        if ids == IDLE or counts.outcomes.keys() == {STAYS}:
            continue
        key = [numbers[terms[c].domain].get(v, -1) for c, v in zip(form.keys, ids, strict=True)]
        found: dict[bool, list[_Effect]] = {}
        for outcome, hits in _notable(counts):
            to, steps = effect if outcome == FOLLOWS else own.get(outcome), frozenset[int]()
            if exogenous or not keys:
                cases, ends, steps = _cases(tree, path, leaf, ids, outcome)
                if not is_beyond(
                    len(steps), len(cases), exogenous.expected_hits(tree, cases, ends)
                ):
                    continue
            if to is not None and -1 not in key:
                tries = counts.total - (0 if keys else _already_so(tree, path, leaf, outcome))
                found.setdefault(bool(keys) and outcome != FOLLOWS, []).append(
                    _Effect(hits / tries, to, hits, steps)
                )
        for is_valued, chosen in found.items():
            chosen.sort(key=lambda own: -own.chance)
            held, chance = sum(own.hits for own in chosen), sum(own.chance for own in chosen)
            yield Entry(
                when,
                tuple((own.chance / max(chance, 1), own.to) for own in chosen),
                round(held),
                round(held / min(chance, 1) - held),
                keys,
                tuple(key),
                is_valued,
                () if keys else tuple(own.steps for own in chosen),
            )


def _notable(counts: Counts) -> list[tuple[int, float]]:
    ranked = sorted(counts.outcomes.items(), key=lambda pair: -pair[1])
    return [
        (outcome, hits)
        for outcome, hits in ranked
        if outcome != STAYS
        and hits >= min(max(tuning.SIGHTINGS, tuning.RARE_OUTCOME * counts.total), counts.total / 2)
    ]


def _already_so(tree: Tree, path: Path, leaf: Leaf, outcome: int) -> int:
    """The tries that the leaf counts although they began at this value, and so cannot show it."""
    if outcome == FOLLOWS:
        return 0
    contexts = tree.cases.contexts
    starts = contexts[:, tree.own]
    is_counted = passing(path, contexts) & (starts != leaf.form.targets(contexts))
    return int(tree.cases.amounts[is_counted & (starts == outcome)].sum())


def _cases(
    tree: Tree, path: Path, leaf: Leaf, key: Ids, outcome: int
) -> tuple[Ints, Ints, frozenset[int]]:
    """A row's cases, the end that the outcome would give each, and the steps at which it did."""
    form, contexts = leaf.form, tree.cases.contexts
    target = form.targets(contexts)
    inside = passing(path, contexts) & (contexts[:, list(form.keys)] == key).all(axis=1)
    inside &= target != contexts[:, tree.own]
    ends = (target if outcome == FOLLOWS else np.full(len(contexts), outcome))[inside]
    cases = contexts[inside]
    is_hit = (cases[:, -1] == ends) & (cases[:, tree.own] != ends)
    return cases, ends, frozenset(tree.cases.steps[inside][is_hit].tolist())


def _of_branch(tree: Tree, branch: Branch, shapes: set[tuple[f.Formula, tuple[str, ...]]]) -> Entry:
    """A rule for one value of its variable joins a learned table of the same shape."""
    rule, outcomes = branch.rule, branch.outcomes()
    scale = branch.chance(tree.rule_weight) / sum(chance for chance, _ in outcomes)
    fixed = {p.variable: p.value for p in f.conjuncts(rule.when) if isinstance(p, f.Is)}

    def rest(keys: Sequence[str]) -> f.Formula:
        return f.all_of(
            p for p in f.conjuncts(rule.when) if not (isinstance(p, f.Is) and p.variable in keys)
        )

    keys, is_valued = branch.keys, branch.is_valued
    is_row = branch.target in fixed and not any(isinstance(to, str) for _, to in outcomes)
    if not keys and is_row and (rest([branch.target]), (branch.target,)) in shapes:
        keys, is_valued = (branch.target,), True
    return Entry(
        rest(keys) if keys else rule.when,
        tuple((min(chance * scale, 1.0), to) for chance, to in outcomes),
        rule.held + branch.held,
        rule.failed + branch.failed,
        keys,
        tuple(fixed[name] for name in keys),
        is_valued,
        source=branch.source,
    )


def _is_covered(tree: Tree, branch: Branch, learned: Sequence[Entry]) -> bool:
    """Whether a configured rule has turned out to be one case of a learned one."""
    parts = set(f.conjuncts(branch.rule.when))
    if branch.keys or not branch.held or len(branch.outcomes()) > 1:
        return False
    for entry in learned:
        if not entry.keys and parts >= set(f.conjuncts(entry.when)) and entry.outcomes[0][0] > 0.5:
            to, (stated,) = entry.outcomes[0][1], (to for _, to in branch.outcomes())
            if isinstance(to, str) and not isinstance(stated, str):
                cases = {tuple(case) for case in tree.cases.contexts.tolist() if case[-1] == stated}
                own = [case for case in cases if tree.branch(case[:-1]) is branch]
                if own and all(case[tree.columns[to]] == stated for case in own):
                    return True
    return False


def _as_rows(
    tree: Tree, entry: Entry, configured: Sequence[Entry], numbers: Numbers
) -> Iterator[Entry]:
    """Outside a configured table's rows, a general rule is believed only where it was seen."""
    table = next(other for other in configured if other.keys)
    if entry.keys or not set(table.keys) <= set(tree.columns):
        yield entry
        return
    columns = [tree.columns[name] for name in table.keys]
    for (_, to), steps in zip(entry.outcomes, entry.steps, strict=True):
        hit = np.isin(tree.cases.steps, list(steps))
        for ids in sorted(set(map(tuple, tree.cases.contexts[hit][:, columns].tolist()))):
            key = [
                numbers[tree.terms[c].domain].get(v, -1) for c, v in zip(columns, ids, strict=True)
            ]
            tried = (tree.cases.contexts[:, columns] == ids).all(axis=1)
            held, tries = int((tried & hit).sum()), int(tried.sum())
            if -1 not in key:
                is_valued = table.is_valued and not isinstance(to, str)
                outcomes = ((held / tries, to),)
                yield Entry(
                    entry.when, outcomes, held, tries - held, table.keys, tuple(key), is_valued
                )


def _outside(entry: Entry, branches: Sequence[Branch]) -> Entry:
    """A learned entry speaks only for what no configured rule does."""
    if not branches:
        return entry
    parts = f.conjuncts(entry.when)
    known = {part.variable: part.value for part in parts if isinstance(part, f.Is)}
    known.update(zip(entry.keys, entry.key, strict=True))

    def given(atom: f.Is | f.Same) -> f.Formula:
        return f.TRUE if atom in parts else f.FALSE if f.Not(atom) in parts else atom

    near = (b.rule.when for b in branches if f.holds(b.rule.when, known) is not False)
    overlaps = [restrict(rewrite(when, given), known) for when in near]
    return dataclasses.replace(entry, when=f.all_of([entry.when, *map(f.negate, overlaps)]))
