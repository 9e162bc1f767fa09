"""What one action does to one variable, or to every member of a family alike."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.rows import Ints, Mask, distinct_rows
from alp_ros.learning.robust.transitions import given
from alp_ros.learning.robust.transitions.conditions import Columns
from alp_ros.learning.robust.transitions.counted_rule import CountedRule, Sample
from alp_ros.learning.robust.transitions.counts import FOLLOWS
from alp_ros.learning.robust.transitions.coverage import keeps_to_edges
from alp_ros.learning.robust.transitions.search import find_rules
from alp_ros.model import formula as f
from alp_ros.model.executor import RuleIndex
from alp_ros.model.terms import Parameter, Scope, Term, Value, find

_RECENT = 24  # outcomes among which the start of a change is looked for
_FEW_GIVEN = 8  # rules are quicker tested than looked up


class VariableRules:
    """Each case is counted by one rule: the first given one that holds, or else a learned one."""

    def __init__(
        self, columns: Columns, own: int, leaders: Sequence[Term], given: Sequence[CountedRule] = ()
    ) -> None:
        self.columns, self.own, self.leaders = columns, own, leaders
        self.given, self.learned = list(given), [CountedRule(columns, own)]
        self.errors = self.next_search = 0
        self.linked: list[Term] = []
        """The parameters that it is taken to follow only along the edges that were tried."""
        self.outdated: list[int] = []
        """The recent steps whose cases were forgotten, because the world changed after them."""

    @property
    def rules(self) -> list[CountedRule]:
        return [*self.given, *self.learned]

    @property
    def depends_on_others(self) -> bool:
        """Whether anything but its own value is known to decide its next."""
        return sum(not isinstance(term, Value) for term in self._terms()) > 1

    def conditions(self, contexts: Ints) -> Ints:
        """One number for the contexts that its rules tell apart by its own value alone."""
        own, index = self.columns.terms[self.own], self.columns.index
        atoms = dict.fromkeys(atom for rule in self.rules for atom in f.atoms(rule.when))
        tests = [a for a in atoms if isinstance(a, f.Same | f.Is) and f.compared(a) != (own,)]
        keys = sorted({index[key] for rule in self.rules for key in rule.keys} - {self.own})
        truths = self.columns.truths(tests, contexts)[0]
        return distinct_rows(np.column_stack([truths, contexts[:, keys]]))[1]

    def rule(self, context: Ids) -> CountedRule:
        if self.given:
            for rule in self.given if len(self.given) <= _FEW_GIVEN else self._candidates(context):
                if rule.holds(context):
                    return rule
        return self._learned_rule(context)

    def may_be_covered(self, rule: CountedRule, context: Ids) -> bool:
        """Whether a given rule has just had its first try, where a learned one may say as much."""
        is_first = () in rule.rows and rule.rows[()].total - rule.rows[()].trust < 2
        return is_first and _is_more_general(self._learned_rule(context), rule)

    def likeliest(self, context: Ids) -> int:
        return self.rule(context).likeliest(context)

    def shares(self, sample: Sample) -> Iterator[tuple[CountedRule, Mask]]:
        """Each rule with the cases that it counts."""
        return _shares(self.rules, sample)

    def count(self, sample: Sample, alpha: float) -> None:
        for rule, inside in self.shares(sample):
            rule.count(sample.take(inside), _least_trust(alpha))

    def search(self, sample: Sample, alpha: float) -> None:
        """Find the learned rules again. The given ones yield where those do better."""
        self.linked = self.find_linked(sample)
        self.learned = find_rules(self.columns, self.own, self.leaders, sample, self.linked)
        self.next_search = self.errors + int(tuning.REGROWTH * self.errors) + 1
        self.count(sample, alpha)
        if self.given:
            shares = [pair for pair in self.shares(sample) if pair[0].origin]
            kept = [self._narrowed(rule, inside, sample, alpha) for rule, inside in shares]
            if kept != self.given:
                self._give([rule for rule in kept if rule.when != f.FALSE])
                self.count(sample, alpha)

    def find_linked(self, sample: Sample) -> list[Term]:
        own, found = self.columns.terms[self.own], list[Term]()
        for column, term in enumerate(self.columns.terms):
            if isinstance(term, Parameter) and term.domain == own.domain:
                listed = {
                    key if rule.keys == (own, term) else key[::-1]
                    for rule in self.given
                    if rule.keys in ((own, term), (term, own))
                    for key in rule.stated
                }
                reached = sample.contexts[sample.after == sample.contexts[:, column]]
                if keeps_to_edges(reached[:, [self.own, column]], sorted(listed)):
                    found.append(term)
        return found

    def change_point(self, context: Ids, sample: Sample) -> tuple[float, int, Mask]:
        """The evidence that the context's row has changed, the step of that, and its cases."""
        rule = self.rule(context)
        key = rule.key(context)
        inside = next(mask for other, mask in self.shares(sample) if other is rule)
        inside &= rule.at_key(key, sample)
        recent = sample.take(np.flatnonzero(inside)[: -_RECENT - 1 : -1])
        pairs = zip(rule.outcomes_of(recent)[1].tolist(), recent.steps.tolist(), strict=True)
        return *rule.rows[key].change_point(pairs), inside

    def hints_at_condition(self, context: Ids, sample: Sample, in_row: Mask) -> bool:
        """Whether a table's row has had its latest outcome only where some rare test holds."""
        if len(self.columns) == 1 or not self.rule(context).keys:
            return False
        contexts, after = sample.contexts[in_row], sample.after[in_row]
        if (is_alike := after == after[-1]).sum() < tuning.SIGHTINGS:
            return False
        truths = self.columns.truths(self.columns.tests(contexts), contexts)[0]
        agrees = truths == truths[-1]
        shares = agrees[:, agrees[is_alike].all(axis=0)].mean(axis=0)
        return bool(-is_alike.sum() * np.log(shares.min(initial=1.0)) > tuning.SIGNIFICANT)

    def forget_stated(self, context: Ids) -> None:
        """Forget what the config says of the context's row."""
        rule = self.rule(context)
        rule.stated = {key: row for key, row in rule.stated.items() if key != rule.key(context)}
        self._give([rule for rule in self.given if rule.stated or rule.keys])

    def relabel(self, relabelling: Relabelling, changed_cases: int) -> bool:
        """A case that changes counts as an error, and a rule that names a lost value must go.

        Gives whether any rule speaks of the domain, and so has to be counted again.
        """
        self.next_search -= changed_cases
        if all(term.domain != relabelling.domain for term in find(Term, *self._terms())):
            return False
        self._give([new for rule in self.given if (new := given.relabelled(rule, relabelling))])
        named = find(Value, *(part for rule in self.learned for part in (rule.when, *rule.effects)))
        if any(
            v.domain == relabelling.domain and v.number in relabelling.replacements for v in named
        ):
            self.next_search = 0
        return True

    def _terms(self) -> set[Term]:
        """The variable, and all that its rules speak of."""
        terms = (term for r in self.rules for term in (*f.compared(r.when), *r.effects, *r.keys))
        return {self.columns.terms[self.own], *terms}

    def _learned_rule(self, context: Ids) -> CountedRule:
        last = self.learned[-1]
        for rule in self.learned:
            if rule is last or rule.holds(context):
                break
        return rule

    def _narrowed(
        self, rule: CountedRule, inside: Mask, sample: Sample, alpha: float
    ) -> CountedRule:
        """Less the parts in which a learned rule foretells its cases better, or says as much."""
        if not inside.any():
            return rule
        # One that has always had its single outcome cannot be beaten, and there may be thousands.
        is_in_doubt = any(len(counts.outcomes) > 1 for counts in rule.rows.values()) or rule.keys
        lost = []
        for rival, theirs in _shares(self.learned, sample):
            if not (shared := theirs & inside).any() or _stands(rule, rival, sample.take(shared)):
                continue
            if _covers(rival, rule, sample.take(inside)):
                return dataclasses.replace(rule, when=f.FALSE)
            if is_in_doubt:
                gain = rival.log_marginal(sample.take(theirs))
                gain -= rival.log_marginal(sample.take(theirs & ~shared))
                gain -= rule.log_marginal(sample.take(shared), _least_trust(alpha))
                if gain > tuning.CHANGE_EVIDENCE * alpha:
                    lost.append(rival.when)
        if not lost:
            return rule
        is_spent = len(lost) == len(self.learned)
        when = f.FALSE if is_spent else f.all_of([rule.when, *map(f.negate, lost)])
        return dataclasses.replace(rule, when=when)

    def _give(self, rules: list[CountedRule]) -> None:
        self.given = rules
        vars(self).pop("_index", None)

    @cached_property
    def _index(self) -> RuleIndex:
        return RuleIndex([rule.when for rule in self.given])

    def _candidates(self, context: Ids) -> list[CountedRule]:
        values = {term.text: value for term, value in zip(self.columns.terms, context, strict=True)}
        return [self.given[position] for position in self._index.candidates(Scope(values, {}))]


def _shares(rules: Sequence[CountedRule], sample: Sample) -> Iterator[tuple[CountedRule, Mask]]:
    left = np.ones(len(sample.after), dtype=bool)
    for rule in rules:
        inside = left & rule.holds(sample.contexts.T)
        left = left & ~inside
        yield rule, inside


def _least_trust(alpha: float) -> float:
    """The tries that a given rule is worth, if it comes with fewer. It stands until a first."""
    return tuning.RULE_WEIGHT * max(alpha, 1e-6) / max(1 - alpha, 1e-6)


def _stands(given: CountedRule, rival: CountedRule, sample: Sample) -> bool:
    """A table counts its own tries. It gives way to a wider rule only once it is contradicted."""
    if not given.keys or set(given.keys) <= f.required(rival.when).keys():
        return False
    if set(rival.keys) == set(given.keys):  # that would only lose the rows that were not tried
        return True
    if not (given.effects and rival.effects):
        return False
    hits = sample.contexts[given.outcomes_of(sample)[1] == FOLLOWS].tolist()
    return all(given.key(tuple(context)) in given.stated for context in hits)


def _is_more_general(learned: CountedRule, given: CountedRule) -> bool:
    """As `pack: robot'` is than `pack: 2`."""
    if learned.keys or given.keys or not learned.effects or () not in learned.rows:
        return False
    return isinstance(given.effects[0], Value) and not isinstance(learned.effects[0], Value)


def _covers(learned: CountedRule, given: CountedRule, sample: Sample) -> bool:
    """Whether a given rule has turned out to be one case of a learned one."""
    if not _is_more_general(learned, given):
        return False
    hits = sample.take(given.outcomes_of(sample)[1] == FOLLOWS)
    is_foretold = learned.holds(hits.contexts.T) & (
        learned.ends(FOLLOWS, hits.contexts) == hits.after
    )
    return bool(len(hits.after) and is_foretold.all()) and learned.rows[()].chance(FOLLOWS) > 1 / 2
