"""Makes a change of structure in the model, the belief and the names, and lists its edits."""

from __future__ import annotations

from collections.abc import Iterable

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.perception import Channel
from alp_ros.learning.robust.inference.filter import Hypothesis
from alp_ros.learning.robust.inference.tracker import Tracker
from alp_ros.learning.robust.layout import Fact
from alp_ros.learning.robust.mishaps.shift import Suspicion
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.quantities.measures import Levels, tally
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.structure.adoption import Adoption
from alp_ros.learning.robust.structure.review import StructureProposal
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model.edits import Edit


class Changes:
    def __init__(self, model: Model, tracker: Tracker, names: dict[str, dict[int, str]]) -> None:
        self.model, self.tracker, self.names = model, tracker, names
        self.edits: list[Edit] = []
        """Of those changes that concern a value with a number."""

    def make(self, edit: Edit) -> None:
        """A person's merge or retirement, by the same means as a review's."""
        ids = self.model.values[edit.domain].ids
        value = ids.get(edit.value)
        replacement = UNKNOWN if edit.other is None else ids.get(edit.other)
        if value is not None and replacement is not None and value != replacement:
            if replacement != UNKNOWN:  # the two may read differently
                self.model.copy_densities(edit.domain, value, replacement)
            # What was learned from an object holds of any, so its cases can stay as they are.
            is_object = edit.domain not in self.model.layout.domain_of.values()
            is_named = value in self.model.values[edit.domain].configured
            has_past = replacement != UNKNOWN or is_named or not is_object
            self._follow(Relabelling(edit.domain, {value: replacement}), has_past=has_past)

    def confirm(self, domain: str, value: int) -> None:
        if (spare := self.model.values[domain].spare()) is None:
            self._announce(domain, value, UNKNOWN)
        else:
            self.model.copy_densities(domain, value, spare)
            self.merge(domain, value, spare)

    def _announce(self, domain: str, value: int, source: int) -> None:
        values = self.model.values[domain]
        if value not in values.candidates:
            return
        values.confirm(value)
        number, other = values.numbers[value], values.numbers.get(source)
        self.edits.append(Edit("add" if other is None else "split", domain, number, other))

    def drop_unless_used(self, domain: str, value: int) -> None:
        """A value that was added for a hypothesis goes if hindsight did not bear that out."""
        values, slots = self.model.values[domain], self.model.layout.slots_of(domain)
        if value in values.candidates and not values.candidates[value].sightings:
            since_birth = self.model.history.states.array[-tuning.LAG - 1 :, slots]
            if value not in since_birth and value not in self._in_use(domain):
                beam = self.tracker.beam
                self.tracker.keep(
                    [h for h in beam if all(s[i] != value for s in h.trail for i in slots)]
                )
                self._follow(Relabelling(domain, {value: UNKNOWN}), has_past=False)

    def merge(self, domain: str, value: int, replacement: int) -> None:
        self._follow(Relabelling(domain, {value: replacement}))

    def retire(self, domain: str, values: Iterable[int]) -> None:
        used = self._in_use(domain)
        if replacements := {value: UNKNOWN for value in values if value not in used}:
            self._follow(Relabelling(domain, replacements))

    def adopt(self, proposal: StructureProposal) -> None:
        """No step may be waiting."""
        adoption, domain = Adoption(self.model, proposal), proposal.window.domain
        for value, source in adoption.confirmable.items():
            self._announce(domain, value, source)
        if not adoption.is_worthwhile:
            return
        relabelling, belief = adoption.apply()
        slot, state = relabelling.slot, self.tracker.state
        if belief:
            # What was where the variable was goes where it goes.
            followers = [s for s in self.model.layout.slots_of(domain) if state[s] == state[slot]]
            self.tracker.keep(
                [
                    Hypothesis(
                        chance,
                        (tuple([value if s in followers else v for s, v in enumerate(state)]),),
                    )
                    for value, chance in belief.items()
                ]
            )
            self._follow_in_facts(domain, {state[slot]: self.tracker.state[slot]}, {})
        self._follow(relabelling)

    def shift(self, channel: Channel, shift: Suspicion) -> None:
        """Move the known values into the new frame. No step may be waiting."""
        model, (term, _) = self.model, channel.parents[0]
        model.shift(channel, shift.offset, shift.first, shift.known)
        model.dynamics.forget(shift.first)
        states = model.history.states.array[shift.first - model.history.first :, term.slot]
        twins = dict(zip(states.tolist(), shift.path, strict=True))
        states[:], state = shift.path, self.tracker.state
        state = (*state[: term.slot], shift.path[-1], *state[term.slot + 1 :])
        self.tracker.keep([Hypothesis(1.0, (state,))])
        values = model.values[term.domain]
        born = (value for value in twins if value in values and value not in shift.known)
        self._follow(Relabelling(term.domain, {value: twins[value] for value in born}))

    def _in_use(self, domain: str) -> set[int]:
        layout = self.model.layout
        families = [name for name in layout.families if layout.domain_of[name] == domain]
        used = self.tracker.in_use(layout.slots_of(domain), families)
        return used.union(*(record.arguments for record in self.tracker.records))

    def _follow(self, relabelling: Relabelling, *, has_past: bool = True) -> None:
        domain, replacements = relabelling.domain, dict(relabelling.replacements)
        values, names = self.model.values[domain], self.names.get(domain, {})
        for value, replacement in replacements.items():
            if (number := values.numbers.get(value)) is None:
                continue
            name, other = names.pop(number, None), values.number(replacement)
            self.edits.append(Edit("retire" if other is None else "merge", domain, number, other))
            if name is not None and other is not None:
                names.setdefault(other, name)
        if has_past:
            self.model.relabel(relabelling)
        self.model.remove(domain, replacements)
        self.tracker.replace(self.model.layout.slots_of(domain), replacements)
        self._follow_in_facts(domain, replacements, replacements)
        self._follow_in_numbers(domain, replacements)
        for record in self.tracker.records:
            pairs = self.model.dynamics.with_domains(record.action, record.arguments)
            record.arguments = tuple(
                [replacements.get(v, v) if of == domain else v for of, v in pairs]
            )

    def _follow_in_numbers(self, domain: str, replacements: dict[int, int]) -> None:
        layout, last = self.model.layout, self.tracker.records[-1]

        def renamed(number: Fact) -> Fact | None:
            pairs = zip(number[1], layout.numbers[number[0]], strict=True)
            members = tuple([replacements.get(a, a) if of == domain else a for a, of in pairs])
            return None if UNKNOWN in members else (number[0], members)

        if any(domain in domains for domains in layout.numbers.values()):
            self.model.numbers.rename(renamed)
        last.levels = Levels(self.model.numbers.estimates, tally(last.facts, layout))

    def _follow_in_facts(
        self, domain: str, values: dict[int, int], members: dict[int, int]
    ) -> None:
        layout = self.model.layout

        def changed(fact: Fact, value: int) -> tuple[Fact, int]:
            family, arguments = fact
            pairs = zip(arguments, layout.families[family], strict=True)
            replacements = tuple([members.get(a, a) if of == domain else a for a, of in pairs])
            is_own = layout.domain_of[family] == domain
            return (family, replacements), values.get(value, value) if is_own else value

        self.tracker.replace_in_facts(changed)
