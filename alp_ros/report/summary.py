"""The report's first screen: what was learned, how far to trust it, and what to record next."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from alp_ros.learning.step import MISHAPS
from alp_ros.model.domain import Domain
from alp_ros.report.effort import by_waste
from alp_ros.report.evidence import seconds_text, times
from alp_ros.report.faults import faults
from alp_ros.report.gaps import facts, gaps, silent_sensors
from alp_ros.report.numbers import PlainSpeller
from alp_ros.report.relabelling import STRAY
from alp_ros.report.rules import ActionText
from alp_ros.report.run import Flags, Run
from alp_ros.report.text import counted, joined

_MOST_ADVICE = 5
_MANY_STRAYS = 0.05
_STEPS_FOR_AN_ACTION = 8  # after which one that was heard once stands out
_POOR_ACCURACY = 0.8


@dataclass(frozen=True)
class Summary:
    learned: list[str]
    verdict: str
    trust: list[str]
    advice: list[str]


def summary(
    domain: Domain, prior: Domain | None, run: Run, actions: Sequence[ActionText]
) -> Summary:
    wrong = [*faults(domain, run), *_frozen_sensors(run)]
    advice = gaps(domain, actions, run)
    if wrong:  # more steps would only add to what is wrong
        advice = ["First mend what is listed under “Can I trust it?”.", *silent_sensors(run)]
    return Summary(
        list(_knowledge(domain, prior, run)),
        "No" if wrong else _verdict(actions, run, has_gaps=bool(advice)),
        [
            *wrong,
            *_mishaps(domain, prior, run),
            *_trust_in_rules(actions, run),
            *_trust_in_states(run),
            *_broken_keep(domain, run),
        ],
        advice[:_MOST_ADVICE],
    )


def _knowledge(domain: Domain, prior: Domain | None, run: Run) -> Iterator[str]:
    sizes = []
    for name, values in domain.variables.domains.items():
        new = len(set(values) - set(prior.variables.domains.get(name, ()))) if prior else 0
        if not domain.variables.is_boolean(name):
            size = f"{counted(len(values), 'value')} of {name}"
            sizes.append(f"{size} ({new:,} new)" if new else size)
    if numbers := domain.variables.numbers:
        sizes.append(counted(len(numbers), "number"))
    opening = f"After {counted(run.steps, 'step')}, the model" if run.steps else "The model"
    known = joined(sizes) if sizes else counted(len(domain.variables.declared), "variable")
    yield f"{opening} knows {known}."
    rules = counted(sum(map(len, domain.actions.values())), "rule")
    actions = counted(len(domain.actions), "action")
    events = f", {len(domain.exogenous):,} for what happens by itself" if domain.exogenous else ""
    constraints = counted(len(domain.constraints), "constraint")
    yield f"It has {rules} for {actions}{events}, and {constraints}."
    for action, effort in by_waste(run.efforts)[:1]:
        if effort.wasted:
            wasted, spent = seconds_text(effort.wasted), seconds_text(effort.seconds)
            yield f"The most time is wasted on {action}: {wasted} s of its {spent} s."


def _verdict(actions: Sequence[ActionText], run: Run, *, has_gaps: bool) -> str:
    if not run.steps:
        return "No run to judge by"
    known = [fact for action in actions for fact in facts(action)]
    accuracy = _recent_accuracy(run, run.changed)
    is_poor = accuracy is not None and accuracy < _POOR_ACCURACY
    is_thin = 2 * sum(fact.is_doubtful for fact in known) >= len(known)
    # Where outcomes are a matter of chance, even the true model often predicts wrongly.
    is_wrong = is_poor and not any(fact.chance for fact in known)
    if is_thin or is_wrong or run.is_growing or _stray_share(run) > _MANY_STRAYS:
        return "Not yet"
    return "In part" if has_gaps or is_poor else "Yes, as far as the run goes"


def _frozen_sensors(run: Run) -> Iterator[str]:
    for name, step in run.frozen.items():
        yield f"{name} has been frozen since step {step:,}. Restart or mend it."


def _mishaps(domain: Domain, prior: Domain | None, run: Run) -> Iterator[str]:
    for kind in MISHAPS:
        if kind != "action_heard_once" and kind in run.last_events:
            (step, text), count = run.last_events[kind][-1], run.event_counts[kind]
            earlier = f" It had happened {times(count - 1)} before." if count > 1 else ""
            yield f"At step {step:,}, {text}.{earlier}"
    heard = Counter(run.actions)
    names = (a for a in domain.actions if heard[a] == 1 and not (prior and a in prior.actions))
    if run.steps >= _STEPS_FOR_AN_ACTION * len(domain.actions) and (once := list(names)):
        yield f"Heard only once, and perhaps misspelt: {joined(once)}."


def _trust_in_rules(actions: Sequence[ActionText], run: Run) -> Iterator[str]:
    if (overall := _recent_accuracy(run, run.judged)) is not None:
        moving = _recent_accuracy(run, run.changed)
        also = "" if moving is None else f", and {moving:.1%} of those in which it changed"
        span = counted(run.recent, "step")
        yield f"The rules predicted the state in {overall:.1%} of the last {span}{also}."
    if failures := run.failures:
        yield f"Accuracy leaves out {counted(failures, 'action')} that failed."
    if known := [fact for action in actions for fact in facts(action)]:
        has_rows = any(rule.table for action in actions for rule in action.rules)
        tested = sum(not fact.is_doubtful for fact in known)
        what = "rules and table rows" if has_rows else "rules"
        yield f"Well tested: {tested:,} of {len(known):,} {what}."
    if assuming := [action.signature for action in actions if action.assumed]:
        yield f"Assumed, and never tested: preconditions of {joined(assuming)}."


def _trust_in_states(run: Run) -> Iterator[str]:
    if run.last_discovery:
        yield f"The last new value came at step {run.last_discovery:,}."
    if (share := _stray_share(run)) > _MANY_STRAYS:
        yield f"{share:.0%} of the steps were answered with a value that was not confirmed or kept."
    if surprised := len({step for steps in run.surprises.values() for step in steps}):
        yield f"In all, {counted(surprised, 'step')} ended in a state that was not expected."


def _broken_keep(domain: Domain, run: Run) -> Iterator[str]:
    for kept in domain.keep:
        if failed := run.evidence(kept)[1]:
            text = PlainSpeller(domain.variables).formula(kept)
            yield f"The run broke “{text}” at {counted(failed, 'step')}."


def _stray_share(run: Run) -> float:
    strays = [column == STRAY for column in run.states.values()]
    return float(np.any(strays, axis=0).mean()) if run.steps and strays else 0.0


def _recent_accuracy(run: Run, among: Flags) -> float | None:
    recent = slice(run.steps - run.recent, None)
    outcomes = run.right[recent][among[recent]]
    return float(outcomes.mean()) if len(outcomes) else None
