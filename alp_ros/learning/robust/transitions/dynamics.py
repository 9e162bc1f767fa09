"""The transition model of all actions."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Fact, Facts, Ids, Layout
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.transitions.action import ActionModel, Target
from alp_ros.learning.robust.transitions.literals import Spell
from alp_ros.learning.robust.values import UNKNOWN, Values
from alp_ros.model.domain import Domain


@dataclass(frozen=True)
class Transition:
    step: int
    action: str
    arguments: Ids
    before: Ids
    after: Ids
    facts_before: Facts
    facts_after: Facts
    read: frozenset[int | Fact]
    """The plain variables' slots, and the facts, that had a reading at both ends."""
    faint: Mapping[int | Fact, tuple[float, float]]
    """For those of them with only faint sensors: the odds for true, before and after."""


class Dynamics:
    def __init__(self, prior: Domain, layout: Layout, values: Mapping[str, Values]) -> None:
        self.prior, self.layout, self.values = prior, layout, values
        self.actions = list(prior.actions)
        self.sizes = {domain: len(known.confirmed) for domain, known in values.items()}
        self.models: dict[str, ActionModel] = {}
        self.spells: dict[int | Fact, Spell] = {}

    def model(self, action: str) -> ActionModel:
        if (model := self.models.get(action)) is None:
            parameters = self.prior.parameters.get(action, {})
            rules = self.prior.actions.get(action, ())
            model = self.models[action] = ActionModel(self.layout, parameters, rules, self.sizes)
        return model

    def with_domains(self, action: str | None, arguments: Ids) -> list[tuple[str, int]]:
        """Each of an action's arguments, after its domain."""
        domains = self.prior.parameters.get(action or "", {}).values()
        return list(zip(domains, arguments, strict=True))

    def tidy(self) -> None:
        """Drop what was only asked about, so that asking leaves no trace."""
        models = ((action, self.models.get(action)) for action in self.actions)
        self.models = {
            a: own for a, own in models if own and (own.tries or own.timed or own.controls)
        }
        for model in self.models.values():
            for target in model.targets:
                target.tree.forecasts.clear()

    def successor(
        self, action: str, arguments: Ids, before: Ids, facts: Facts
    ) -> tuple[Ids, dict[Fact, int]]:
        """Each variable's likeliest next value."""
        model, subjects, after = self.model(action), before + arguments, tuple[int, ...]()
        for target in model.plain:
            after += (target.tree.likeliest(target.context(subjects, facts, after)),)
        named = model.named_facts(subjects, facts)
        facts_after = {}
        for fact in (*facts, *named):
            target, inner = model.place(named, fact, subjects)
            facts_after[fact] = target.tree.likeliest(target.context(inner, facts, after))
        return after, facts_after

    def learn(self, transition: Transition, alpha: float) -> list[tuple[int | Fact, int]]:
        """Gives each variable whose expected value changed, with the value now expected."""
        t, model = transition, self.model(transition.action)
        subjects = t.before + t.arguments
        self.sizes.update({domain: len(known.confirmed) for domain, known in self.values.items()})
        lessons: list[tuple[int | Fact, Target, Ids, int, int]] = [
            (slot, target, target.context(subjects, t.facts_before, t.after), t.after[slot], 1)
            for slot, target in enumerate(model.plain)
            if slot in t.read
        ]
        if t.facts_after:
            lessons += self._fact_lessons(model, t)
        revised, worked = [], False
        spells = self._follow_spells(model, t) if t.faint else {}
        for variable, target, context, after, weight in lessons:
            start = context[target.tree.own]
            if variable in t.faint:
                worked = True
                target.weigh(
                    t.step, context, (spells.get(variable, 1.0), t.faint[variable][1]), alpha
                )
                if target.literal:
                    self.spells[variable].literal = target.literal
            elif UNKNOWN not in (start, after):
                worked |= start != after
                if target.tree.learn(t.step, context, after, weight, alpha):
                    revised.append((variable, target.tree.likeliest(context)))
        model.note(model.tries, t.step, worked, subjects, t.facts_before)
        self._note_control(t)
        return revised

    def depends_on_others(self, slot: int) -> bool:
        """Whether anything but its own value is known to decide a plain variable's next."""
        for model in self.models.values():
            for path, leaf in model.plain[slot].tree.leaves():
                tested = {column for test, _ in path for column in (test.column, test.other)}
                if {*tested, leaf.form.source, *leaf.form.keys} - {-1, slot}:
                    return True
        return False

    def outdated(self, slot: int) -> list[int]:
        """The steps at which a plain variable moved as it no longer does."""
        return [step for model in self.models.values() for step in model.plain[slot].tree.outdated]

    def relabel(self, relabelling: Relabelling) -> None:
        for model in self.models.values():
            model.relabel(relabelling)

    def _follow_spells(self, model: ActionModel, t: Transition) -> dict[int | Fact, float]:
        """Gives the odds before the action of each faint fact that it names, and starts it anew."""
        named, ended = model.named_facts(t.before + t.arguments, t.facts_before), {}
        spells, self.spells = self.spells, {}
        for variable, (before, after) in t.faint.items():
            spell = spells.get(variable)
            if spell is None or spell.step != t.step - 1:
                spell = Spell(before, t.step)
            if isinstance(variable, int) or variable in named:
                ended[variable], spell = spell.odds, Spell(after, t.step, before=spell.odds)
            else:
                spell.extend(after, t.step)
            self.spells[variable] = spell
        return ended

    def _fact_lessons(
        self, model: ActionModel, t: Transition
    ) -> list[tuple[int | Fact, Target, Ids, int, int]]:
        subjects = t.before + t.arguments
        named = model.named_facts(subjects, t.facts_before)
        lessons: list[tuple[int | Fact, Target, Ids, int, int]] = []
        # A fact that two terms name, as in a move from here to here, says nothing by staying.
        naming = Counter(target.term.fact(subjects, t.facts_before) for target in model.named)
        dull: dict[str, list[tuple[Fact, Target, Ids, int]]] = {}
        for fact, after in t.facts_after.items():
            is_same = after == t.facts_before.get(fact) or fact in t.faint
            if fact in t.read and not (is_same and naming[fact] > 1):
                target, inner = model.place(named, fact, subjects)
                context = target.context(inner, t.facts_before, t.after)
                is_dull = is_same and (fact in t.faint or after == target.tree.likeliest(context))
                if fact in named or not is_dull:
                    lessons.append((fact, target, context, after, 1))
                else:
                    dull.setdefault(fact[0], []).append((fact, target, context, after))
        for alike in dull.values():
            sample = _sample(alike, t.step)
            lessons += [(*lesson, round(len(alike) / len(sample))) for lesson in sample]
        return lessons

    def _note_control(self, t: Transition) -> None:
        """The actions take turns, each with arguments drawn from the objects that are about."""
        model = self.model(self.actions[t.step % len(self.actions)])
        arguments: Ids = ()
        if model.parameters:
            chooser = random.Random(t.step)
            about: dict[str, set[int]] = {}
            for family, members in t.facts_before:
                for domain, member in zip(self.layout.families[family], members, strict=True):
                    about.setdefault(domain, set()).add(member)
            for domain in model.parameters.values():
                choices = sorted(about.get(domain) or self.values[domain].confirmed)
                arguments += (chooser.choice(choices or [UNKNOWN]),)
        model.note(model.controls, t.step, 1, t.before + arguments, t.facts_before)


def _sample(
    alike: Sequence[tuple[Fact, Target, Ids, int]], step: int
) -> Sequence[tuple[Fact, Target, Ids, int]]:
    if len(alike) <= tuning.SAMPLED_BYSTANDERS:
        return alike
    return random.Random(step).sample(alike, tuning.SAMPLED_BYSTANDERS)
