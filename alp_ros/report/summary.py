"""The report's opening: what was learned and how far to trust it, in a few sentences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from alp_ros.model.domain import Domain
from alp_ros.model.rules import Rule
from alp_ros.report.lineage import STRAY
from alp_ros.report.run import Flags, Run
from alp_ros.report.text import counted, state_text

_RECENT_SHARE = 0.25
_WELL_TESTED = 3
_MOST_NAMED = 6
_MANY = 0.05


def summary(domain: Domain, prior: Domain | None, run: Run) -> list[str]:
    """Paragraphs."""
    found = [" ".join(_knowledge(domain, prior, run)), " ".join(_trust(domain, run))]
    return [paragraph for paragraph in found if paragraph]


def headline_figures(domain: Domain, run: Run) -> list[tuple[str, str]]:
    """Each number, and what it counts."""
    figures = [(f"{run.steps:,}", "steps")] if run.steps else []
    domains = list(domain.variables.domains.items())
    figures += [(f"{len(values):,}", f"{name} values") for name, values in domains[:3]]
    figures.append((f"{len(_rules(domain)):,}", "rules"))
    if (accuracy := _recent_accuracy(run, run.judged)) is not None:
        figures.append((f"{accuracy:.1%}", "recent predictions right"))
    return figures


def is_doubtful(rule: Rule) -> bool:
    return rule.held < max(_WELL_TESTED, 2 * rule.failed)


def _knowledge(domain: Domain, prior: Domain | None, run: Run) -> Iterator[str]:
    sizes = []
    for name, values in domain.variables.domains.items():
        new = len(set(values) - set(prior.variables.domains[name])) if prior else 0
        sizes.append(
            f"{counted(len(values), 'value')} of {name}" + (f" ({new:,} new)" if new else "")
        )
    opening = f"After {counted(run.steps, 'step')}, the model" if run.steps else "The model"
    yield f"{opening} knows {_joined(sizes)}."
    rules, actions = counted(len(_rules(domain)), "rule"), counted(len(domain.actions), "action")
    yield f"It has {rules} for {actions}, and {counted(len(domain.constraints), 'constraint')}."
    yield f"It now stands at {state_text(domain.initial, domain.variables)}."


def _trust(domain: Domain, run: Run) -> Iterator[str]:
    if (overall := _recent_accuracy(run, run.judged)) is not None:
        moving = _recent_accuracy(run, run.changed)
        also = "" if moving is None else f", and {moving:.1%} of those in which it changed"
        span = counted(_recent(run), "step")
        yield f"The rules foretold the state in {overall:.1%} of the last {span}{also}."
    if last := max((found[-1][0] for found in run.discoveries.values() if found), default=None):
        is_recent = last >= run.steps - _recent(run)
        yield f"The last new value came at step {last:,}" + (
            ", so there may be more to find." if is_recent else "."
        )
    if (
        run.steps
        and (share := np.any([s == STRAY for s in run.states.values()], axis=0).mean()) > _MANY
    ):
        yield f"{share:.0%} of the steps were answered with a value that was not confirmed or kept."
    if surprised := len({step for steps in run.surprises.values() for step in steps}):
        yield f"There was a surprise at {counted(surprised, 'step')}."
    if run.steps and (doubtful := sum(map(is_doubtful, _rules(domain)))):
        yield f"The evidence is thin or mixed for {counted(doubtful, 'rule')}."
    if idle := [action for action, rules in domain.actions.items() if not rules]:
        yield f"No effect is known for {_joined(idle)}."
    silent = [name for name, readings in run.readings.items() if np.isnan(readings).all()]
    if run.steps and (silent := silent + [name for name, seen in run.labels.items() if not seen]):
        yield f"There was never a reading from {_joined(silent)}."


def _rules(domain: Domain) -> list[Rule]:
    return [rule for rules in domain.actions.values() for rule in rules]


def _recent(run: Run) -> int:
    return max(round(run.steps * _RECENT_SHARE), min(run.steps, 20))


def _recent_accuracy(run: Run, among: Flags) -> float | None:
    recent = slice(run.steps - _recent(run), None)
    outcomes = run.right[recent][among[recent]]
    return float(outcomes.mean()) if len(outcomes) else None


def _joined(items: Sequence[str]) -> str:
    """
    >>> _joined(["a"]), _joined(["a", "b", "c"])
    ('a', 'a, b and c')
    """
    if len(items) > _MOST_NAMED:
        items = [*items[: _MOST_NAMED - 1], f"{len(items) - _MOST_NAMED + 1:,} more"]
    return " and ".join([", ".join(items[:-1]), items[-1]]) if items[1:] else items[0]
