"""What one action does to one variable, or to every member of a family alike."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Ids, Term
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.rows import Ints
from alp_ros.learning.robust.transitions.cases import Cases
from alp_ros.learning.robust.transitions.configured import Branch
from alp_ros.learning.robust.transitions.growth import Fork, Grower, Test, relations
from alp_ros.learning.robust.transitions.leaf import Forecast, Form, Leaf
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model import formula as f
from alp_ros.model.terms import AFTER

_FOR_EACH_ROW = 6  # old cases that a row of a table keeps
_REMEMBERED = 256  # forecasts

Path = tuple[tuple[Test, bool], ...]


class Tree:
    """A context has a value for each of `terms`. A case adds the variable's next value to that."""

    def __init__(
        self,
        terms: Sequence[Term],
        target: Term,
        branches: Sequence[Branch],
        booleans: Collection[str],
        sizes: Mapping[str, int],
    ) -> None:
        """`sizes` is shared, and is kept up to date by its owner."""
        self.terms, self.own = list(terms), list(terms).index(target)
        self.columns = {term.text: column for column, term in enumerate(terms)}
        self.booleans, self.sizes = booleans, sizes
        self.cases = Cases([*terms, Term(target.text + AFTER, target.domain)])
        self.root: Fork | Leaf = Leaf(Form(), self.own)
        self.branches: dict[int, list[Branch]] = {}
        """By the value that each requires of column `filed_by`, or under UNKNOWN."""
        self.filed_by = self._file(branches)
        self.rule_weight = tuning.RULE_WEIGHT
        self.errors = self.next_growth = 0
        self.next_trim = tuning.TREE_CASES * 5 // 4
        self.is_stale = False
        self.outdated: list[int] = []
        """The recent steps whose cases were forgotten, because the world changed after them."""
        self.truths = {test: [0, 0] for test in relations(terms, booleans)}
        """By fact or equality, the cases in which it was false, and true."""
        self.forecasts: dict[Ids, Forecast] = {}
        """The leaves', since the last case. A step asks for the same ones several times."""

    def forecast(self, context: Ids) -> Forecast:
        """It is shared with later callers, and so must not be changed."""
        if self.is_stale:
            self._catch_up()
        if self.branches and (branch := self.branch(context)):
            return self._configured_forecast(branch, context)
        if (forecast := self.forecasts.get(context)) is None:
            if len(self.forecasts) >= _REMEMBERED:
                self.forecasts.clear()
            forecast = self.forecasts[context] = self._learned_forecast(context)
        return forecast

    def likeliest(self, context: Ids) -> int:
        return _likeliest(self.forecast(context), context[self.own])

    def learn(self, step: int, context: Ids, after: int, weight: int, alpha: float) -> bool:
        """Add a case, and say whether that changed what is expected in its context."""
        self.rule_weight = tuning.RULE_WEIGHT * alpha / (1 - alpha)
        expected = self.likeliest(context)
        self.cases.add(step, weight, (*context, after))
        leaf = self.leaf(context)
        if self.branches and (branch := self.branch(context)):
            learned = leaf.forecast(context)
            self._test(branch, context, after, learned)
            is_error = after != _likeliest(learned, context[self.own])
        else:
            is_error = after != expected
        counts = leaf.add(context, after, weight, step)
        for test, seen in self.truths.items():
            seen[test.holds(context)] += 1
        self.forecasts.clear()
        if is_error:
            self.errors += 1
            needed = tuning.CHANGE_EVIDENCE * alpha
            if self.errors >= self.next_growth or counts.change_point()[0] > needed:
                self.regrow()
                self._follow_change(context, needed)
        if len(self.cases) >= self.next_trim:
            keys = {key for _, leaf in self.leaves() for key in leaf.form.keys} | {self.own}
            self.cases.trim(tuning.TREE_CASES, sorted(keys)[:3], _FOR_EACH_ROW)
            self.next_trim = len(self.cases) * 3 // 2
            self.regrow()
        return after != expected and self.likeliest(context) != expected

    def regrow(self) -> None:
        self.root = self._grown(self.cases.rows.array[:, 1:])
        self.next_growth = self.errors + int(tuning.REGROWTH * self.errors) + 1
        self._count()

    def relabel(self, relabelling: Relabelling, parameters: range, *, is_sensed: bool) -> None:
        """A case that changes counts as an error. A value that is gone may have had a test."""
        contexts = self.cases.contexts
        stayed = contexts[:, self.own] == contexts[:, -1]
        if changed := self.cases.relabel(relabelling, parameters):
            if not is_sensed:  # only the sensed variable's own moves were decoded again
                contexts[stayed, -1] = contexts[stayed, self.own]
            self.cases.rows.keep((contexts[:, self.own] != UNKNOWN) & (contexts[:, -1] != UNKNOWN))
            self.next_growth = 0 if _values(self.root) & {*relabelling.heirs} else self.next_growth
            self.next_growth -= changed
            self.is_stale = True

    def leaf(self, context: Ids) -> Leaf:
        node = self.root
        while isinstance(node, Fork):
            node = node.yes if node.test.holds(context) else node.no
        return node

    def leaves(self) -> Iterator[tuple[Path, Leaf]]:
        if self.is_stale:
            self._catch_up()
        waiting: list[tuple[Path, Fork | Leaf]] = [((), self.root)]
        while waiting:
            path, node = waiting.pop()
            if isinstance(node, Leaf):
                yield path, node
            else:
                waiting.append(((*path, (node.test, False)), node.no))
                waiting.append(((*path, (node.test, True)), node.yes))

    def branch(self, context: Ids) -> Branch | None:
        filed = self.branches.get(context[self.filed_by], []), self.branches.get(UNKNOWN, [])
        if filed[0] or filed[1]:
            named = {t.text: v for t, v in zip(self.terms, context, strict=True) if v != UNKNOWN}
            for branch in (*filed[0], *filed[1]):
                if f.holds(branch.rule.when, named):
                    return branch
        return None

    def _catch_up(self) -> None:
        if self.errors >= self.next_growth:
            self.regrow()
        else:
            self.root = _emptied(self.root)
            self._count()

    def _count(self) -> None:
        for step, weight, *context, after in self.cases.rows.array.tolist():
            self.leaf(ids := tuple(context)).add(ids, after, weight, step)
        self.is_stale = False
        self.forecasts.clear()

    def _grown(self, rows: Ints) -> Fork | Leaf:
        weights, contexts, after = rows[:, 0].astype(float), rows[:, 1:-1], rows[:, -1]
        if (contexts[:, self.own] == after).all():
            return Leaf(Form(), self.own)
        cases = contexts, after, weights
        return Grower(self.terms, self.own, cases, self.booleans, self.sizes).grow()

    def _follow_change(self, context: Ids, needed: float) -> None:
        """Forget a row's older cases, if no test explains why its latest ones differ."""
        leaf = self.leaf(context)
        key = leaf.locate(context)[0]
        evidence, start = leaf.rows[key].change_point()
        if evidence > needed:
            outdated = [
                step < start and self.leaf(ids := tuple(old)) is leaf and leaf.locate(ids)[0] == key
                for step, _, *old, _ in self.cases.rows.array.tolist()
            ]
            steps = self.outdated + self.cases.steps[outdated].tolist()
            self.outdated = [step for step in steps if step > start - 2 * tuning.HISTORY]
            self.cases.rows.keep(~np.array(outdated))
            self.regrow()

    def _learned_forecast(self, context: Ids) -> Forecast:
        """Where a relation is as it has seldom been, a test that is yet to be found may apply."""
        chances, left_over = self.leaf(context).forecast(context)
        if not self.truths:
            return chances, left_over
        rarity = sum([(1 + seen[t.holds(context)]) ** -2 for t, seen in self.truths.items()])
        trust = 1 - tuning.CONCENTRATION * rarity / len(self.truths)
        return {value: trust * p for value, p in chances.items()}, 1 - trust * (1 - left_over)

    def _configured_forecast(self, branch: Branch, context: Ids) -> Forecast:
        outcomes, tries = branch.outcomes(), branch.trust(self.rule_weight) + branch.held
        sure = (1 - tuning.SURPRISE) * tries / (tries + tuning.CONCENTRATION / 4)
        chance = branch.chance(self.rule_weight)
        share = sure * chance / sum(stated for stated, _ in outcomes)
        chances = {context[self.own]: sure * (1 - chance) + (1 - sure) / 2}
        for stated, to in outcomes:
            value = context[self.columns[to]] if isinstance(to, str) else to
            chances[value] = chances.get(value, 0.0) + stated * share
        chances.pop(UNKNOWN, None)
        return chances, 1 - sum(chances.values())

    def _test(self, branch: Branch, context: Ids, after: int, learned: Forecast) -> None:
        """A rule is given up once it fails far more than it says, or the tree foretells better."""
        forecasts = learned, self._configured_forecast(branch, context)
        ours, theirs = (chances.get(after, rest) for chances, rest in forecasts)
        branch.deficit = max(branch.deficit + math.log(ours / theirs), 0.0)
        ends = (
            context[self.columns[to]] if isinstance(to, str) else to for _, to in branch.outcomes()
        )
        if after in ends:
            branch.held += after != context[self.own]
        else:
            branch.failed += 1
        stated = sum(chance for chance, _ in branch.outcomes())
        is_beaten = branch.deficit > tuning.SIGNIFICANT * self.rule_weight / tuning.RULE_WEIGHT
        if is_beaten or branch.chance(self.rule_weight) < stated / 2:
            kept = {v: [b for b in filed if b is not branch] for v, filed in self.branches.items()}
            self.branches = {value: filed for value, filed in kept.items() if filed}

    def _file(self, branches: Sequence[Branch]) -> int:
        required = [
            {
                atom.variable: atom.value
                for atom in f.conjuncts(b.rule.when)
                if isinstance(atom, f.Is)
            }
            for b in branches
        ]
        name = max(self.columns, key=lambda text: len({atoms.get(text) for atoms in required}))
        for branch, atoms in zip(branches, required, strict=True):
            self.branches.setdefault(atoms.get(name, UNKNOWN), []).append(branch)
        return self.columns[name]


def _emptied(node: Fork | Leaf) -> Fork | Leaf:
    if isinstance(node, Leaf):
        return Leaf(node.form, node.own)
    return Fork(node.test, _emptied(node.yes), _emptied(node.no))


def _values(node: Fork | Leaf) -> set[int]:
    """Those that its tests and effects name."""
    if isinstance(node, Leaf):
        return {node.form.constant}
    return {node.test.value, *_values(node.yes), *_values(node.no)}


def _likeliest(forecast: Forecast, start: int) -> int:
    """The variable keeps its own value unless another is likelier."""
    chances, _ = forecast
    best = max(chances, key=chances.__getitem__, default=UNKNOWN)
    return best if chances.get(best, 0) > chances.get(start, 0.5) else start
