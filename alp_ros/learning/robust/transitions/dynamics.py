"""The transition model of all actions."""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Fact, Facts, Ids, Layout
from alp_ros.learning.robust.quantities.action import Aftermath
from alp_ros.learning.robust.quantities.measures import Outset
from alp_ros.learning.robust.quantities.noise import NumberNoise
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.rows import Ints
from alp_ros.learning.robust.transitions.action import ActionModel
from alp_ros.learning.robust.transitions.conditions import Columns, Truths
from alp_ros.learning.robust.transitions.exogenous import Exogenous
from alp_ros.learning.robust.transitions.noisy_facts import NoisyReadings
from alp_ros.learning.robust.transitions.published import Numbering
from alp_ros.learning.robust.values import UNKNOWN, Values
from alp_ros.model import formula as f
from alp_ros.model.abstraction import TRUTH
from alp_ros.model.domain import Domain
from alp_ros.model.executor import Executor
from alp_ros.model.pruning import Pruner
from alp_ros.model.rules import Rule
from alp_ros.model.terms import NUMBER


class Transition(NamedTuple):
    step: int
    action: str
    arguments: Ids
    before: Ids
    after: Ids
    facts_before: Facts
    facts_after: Facts
    read: frozenset[int | Fact]
    """The plain variables' slots, and the facts, that had a reading at both ends."""
    noisy: Mapping[int | Fact, tuple[float, float]]
    """For those of them with only noisy sensors: the odds for true, before and after."""
    outset: Outset
    outcome: Aftermath
    truths: Truths
    """Of the conditions on numbers and counts that the config states."""
    is_doubtful: bool = False
    """It may be taken back, so it is only counted."""


class _Bystander(NamedTuple):
    fact: Fact
    context: Ids
    after: int


class Dynamics:
    def __init__(
        self,
        prior: Domain,
        layout: Layout,
        values: Mapping[str, Values],
        noise: Mapping[str, NumberNoise],
        alpha: float,
    ) -> None:
        self._noise = noise
        self.prior, self.layout, self.values, self._alpha = prior, layout, values, alpha
        """The prior loses what it says of a value that is merged or retired."""
        self.actions = list(prior.actions)
        self.sizes = {domain: len(known.confirmed) for domain, known in values.items()} | {TRUTH: 2}
        self.models: dict[str, ActionModel] = {}
        self.exogenous: dict[str, Exogenous] = {}
        """By variable or family."""
        for name in layout.domain_of:
            variable = layout.member(name, layout.each(name, {}))
            columns = Columns([*layout.variables, variable], layout.booleans, self.sizes)
            self.exogenous[name] = Exogenous(variable, columns)
        self._uncounted = [rule for rule in prior.exogenous if not self._adopt(rule)]
        self._noisy = NoisyReadings()

    def model(self, action: str) -> ActionModel:
        if (model := self.models.get(action)) is None:
            model = ActionModel(
                action, self.prior, self.layout, self.sizes, self._noise, self._alpha
            )
            self.models[action] = model
        return model

    def with_domains(self, action: str | None, arguments: Ids) -> list[tuple[str, int]]:
        """Each of an action's arguments, after its domain."""
        domains = self.prior.parameters.get(action or "", {}).values()
        return list(zip(domains, arguments, strict=True))

    def executor(self, action: str | None, numbering: Numbering) -> Executor:
        """For an action's published rules, or with None for the exogenous ones.

        An action that has never been tried keeps what the config says of it.
        """
        if action is None:
            if not self._events or self._events[0][0] is not numbering:
                self._events[:] = [(numbering, Executor(self._exogenous_rules(numbering)))]
            return self._events[0][1]
        if (model := self.models.get(action)) and model.tries:
            return model.published(numbering).executor
        return self.prior.executor(action)

    def learn(self, transition: Transition, alpha: float) -> list[tuple[int | Fact, int]]:
        """Gives each variable whose expected value changed, with the value now expected."""
        t, model = transition, self.model(transition.action)
        self._refresh(alpha)
        subjects = t.before + t.arguments
        named = model.named_facts(subjects, t.facts_before)
        quantities, measures, truths = model.quantities, list[float](), t.truths
        if quantities.measures.terms or quantities.bystanders:
            measures = quantities.learn(t.step, subjects, t.facts_before, t.outset, t.outcome)
            truths = quantities.truths(measures, truths)
        context = model.main.context(subjects, t.facts_before, t.after, truths)
        variables: list[int | Fact] = [*range(len(t.after)), *named]
        outcomes = [value if slot in t.read else UNKNOWN for slot, value in enumerate(t.after)]
        outcomes += _named_outcomes(named, t) if named else ()
        if t.noisy:
            self._noisy.follow(t.step, t.noisy, variables)
            self._noisy.impute(model.main, model.noisy, variables, context, outcomes)
            model.is_outdated = True
        update = model.main.learn(t.step, 1, context, outcomes, measures, only_count=t.is_doubtful)
        model.follow(update, self.exogenous)
        revised = [(variables[target], value) for target, value in update.revised]
        changed, was_wrong = update.changed, update.is_restructured
        for (fact, inner, after), weight in (
            self._bystanders(model, named, t, truths) if t.facts_after else ()
        ):
            table = model.bystanders[fact[0]]
            update = table.learn(t.step, weight, inner, [after], only_count=t.is_doubtful)
            model.follow(update, self.exogenous)
            revised += [(fact, value) for _, value in update.revised]
            changed += update.changed
        model.note_try(context, worked=bool(changed or t.noisy))
        self._note_control(t)
        due = [name for name in dict.fromkeys(changed) if self.exogenous[name].note_change()]
        # What looks like a new effect of this action may be one that comes under them all.
        due += (self.layout.plain[v] if isinstance(v, int) else v[0] for v, _ in revised)
        self._revise(list(dict.fromkeys(due)))
        if model.is_outdated:
            model.revise(self.exogenous)
        if (measures or quantities.bystanders) and not t.is_doubtful:
            was_wrong |= any(change.is_surprise for change in t.outcome.changes.values())
            has_acted = bool(changed) or (was_wrong and not model.joints)
            if any([noise.revise() for noise in self._noise.values()]):  # noqa: C419 (revise all)
                self._review_quantities(self.models.values())
            elif quantities.is_due(measures, was_wrong=was_wrong, worked=has_acted):
                model.review_quantities(self.exogenous)
        return revised

    def forget(self, first: int, action: str | None = None) -> None:
        """Take back what the steps from `first` on have taught of one action, or of all."""
        for name, model in self.models.items():
            if action in (None, name) and model.forget(first):
                model.revise(self.exogenous)
                self._review_quantities([model])
        self._revise([name for name, events in self.exogenous.items() if events.rules])

    def depends_on_others(self, slot: int) -> bool:
        """Whether anything but its own value is known to decide a plain variable's next."""
        known = (model.main.changing.get(slot) for model in self.models.values())
        return any(rules.depends_on_others for rules in known if rules)

    def conditions(self, slot: int, steps: Ints) -> Ints:
        """For each step, a number for the state of the other things that a plain variable's rules
        speak of. It is 0 where they speak of none, or where the case is no longer kept."""
        found = np.zeros(len(steps), dtype=np.int64)
        for table in (model.main for model in self.models.values()):
            if (rules := table.changing.get(slot)) and rules.depends_on_others:
                _, places, cases = np.intersect1d(steps, table.cases.steps, return_indices=True)
                found[places] = 1 + rules.conditions(table.cases.values)[cases]
        return found

    def outdated(self, slot: int) -> list[int]:
        """The steps at which a plain variable moved as it no longer does."""
        known = (model.main.changing.get(slot) for model in self.models.values())
        return [step for rules in known if rules for step in rules.outdated]

    def relabel(self, relabelling: Relabelling) -> None:
        self._refresh(self._alpha)
        domain = relabelling.domain
        if not self.values[domain].configured.isdisjoint(relabelling.replacements):
            pruner = Pruner(lambda v: v.domain == domain and v.number in relabelling.replacements)
            self.prior, self._uncounted = (
                pruner.domain(self.prior),
                [*pruner.rules(self._uncounted)],
            )
            for events in self.exogenous.values():
                events.stated = list(pruner.rules(events.stated))
            for model in self.models.values():
                model.uncounted = list(pruner.rules(model.uncounted))
                model.is_outdated = True
        for action, model in self.models.items():
            model.relabel(relabelling, self.prior.assumed.get(action, f.TRUE))
        self._revise([name for name, events in self.exogenous.items() if events.rules])
        for model in self.models.values():
            if model.is_outdated and model.tries:
                model.revise(self.exogenous)
            if model.quantities.names_any(
                domain, {*relabelling.replacements, *relabelling.redefined}
            ):
                self._review_quantities([model])

    @cached_property
    def _events(self) -> list[tuple[Numbering, Executor]]:
        """The exogenous rules' executor after its numbering, once it has been asked for."""
        return []

    def _review_quantities(self, models: Iterable[ActionModel]) -> None:
        for model in models:
            if len(model.main.cases):
                model.review_quantities(self.exogenous)

    def _adopt(self, rule: Rule) -> bool:
        if f.opaque_parts(rule.when) or any(v.domain == NUMBER for v, _ in rule.effects):
            return False
        return any(self.exogenous[variable.name].adopt(rule) for variable in list(rule.then)[:1])

    def _exogenous_rules(self, numbering: Numbering) -> list[Rule]:
        found = (rule for events in self.exogenous.values() for rule in events.published)
        return [*filter(None, map(numbering.rule, found)), *self._uncounted]

    def _refresh(self, alpha: float) -> None:
        """Take note of the domains' sizes, and of the trust in the given rules."""
        for domain, known in self.values.items():
            self.sizes[domain] = len(known.confirmed)
        if alpha != self._alpha:
            self._alpha = alpha
            for model in self.models.values():
                for table in model.tables:
                    table.alpha = alpha
                    table.recount()
                model.revise(self.exogenous)

    def _revise(self, names: Sequence[str]) -> None:
        """Revise what these variables do by themselves, and so what is left for actions to do."""
        for name in names:
            slot = self.layout.slots.get(name)
            tried = [model for model in self.models.values() if model.tries]
            sources = [(m.bystanders[name], 0) if slot is None else (m.main, slot) for m in tried]
            if self.exogenous[name].revise(sources):
                for model, (table, target) in zip(tried, sources, strict=True):
                    if slot is None or target in table.changing:
                        model.revise(self.exogenous)
            self._events.clear()

    def _bystanders(
        self, model: ActionModel, named: Sequence[Fact], t: Transition, truths: Truths
    ) -> Iterator[tuple[_Bystander, int]]:
        """Each with its weight. Of those that stayed as expected, a few stand for all."""
        usual: dict[str, list[_Bystander]] = {}
        for fact, after in t.facts_after.items():
            start = t.facts_before.get(fact, UNKNOWN)
            if fact in t.read and fact not in named and UNKNOWN not in (start, after):
                table = model.bystanders[fact[0]]
                context = table.context(
                    t.before + t.arguments + fact[1], t.facts_before, t.after, truths
                )
                if fact in t.noisy or start == after == table.rules(0).likeliest(context):
                    usual.setdefault(fact[0], []).append(_Bystander(fact, context, start))
                else:
                    yield _Bystander(fact, context, after), 1
        for alike in usual.values():
            count = min(len(alike), tuning.SAMPLED_BYSTANDERS)
            sample = alike if count == len(alike) else random.Random(t.step).sample(alike, count)
            yield from ((bystander, round(len(alike) / count)) for bystander in sample)

    def _note_control(self, t: Transition) -> None:
        """The actions take turns, each with arguments drawn from the objects that are about.

        One that may have a capacity takes more, since a capacity is seldom met.
        """
        first = self.model(self.actions[t.step % len(self.actions)])
        seeking = [m for m in self.models.values() if m.quantities.limits.seeks_capacity]
        chooser, about = None, dict[str, set[int]]()
        for model in (
            dict.fromkeys([first, *seeking[t.step % len(seeking) :][:1]]) if seeking else [first]
        ):
            subjects = t.before
            for domain in model.parameters.values():
                if chooser is None:
                    chooser, about = random.Random(t.step), self._objects_about(t)
                choices = sorted(about.get(domain) or self.values[domain].confirmed)
                subjects += (chooser.choice(choices or [UNKNOWN]),)
            context, own = model.main.context(subjects, t.facts_before, t.before), model.quantities
            if model is first:
                model.controls.add_recent(t.step, 1, context)
            if own.limits.results:
                measures = own.measures.of(subjects, Outset(*t.outset[:2]))
                own.limits.controls.add_recent(t.step, 1, context, measures)

    def _objects_about(self, t: Transition) -> dict[str, set[int]]:
        about: dict[str, set[int]] = {}
        for facts, families in (
            (t.facts_before, self.layout.families),
            (t.outset.before.numbers, self.layout.numbers),
        ):
            for family, members in facts:
                for domain, member in zip(families[family], members, strict=True):
                    about.setdefault(domain, set()).add(member)
        return about


def _named_outcomes(named: Sequence[Fact], t: Transition) -> Iterator[int]:
    """A fact that two terms name, as in a move from here to here, says nothing by staying."""
    for place, fact in enumerate(named):
        after = t.facts_after.get(fact, UNKNOWN)
        is_same = after == t.facts_before.get(fact) or fact in t.noisy
        is_telling = named.count(fact) == 1 or (not is_same and named.index(fact) == place)
        yield after if fact in t.read and is_telling else UNKNOWN
