"""The HTML report: one file with no script, which asks nothing of the network."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

import jinja2
import numpy as np

from alp_ros.formats.config import Config
from alp_ros.model.domain import Domain
from alp_ros.report.changes import changes
from alp_ros.report.drawing import report_style
from alp_ros.report.effort import by_waste
from alp_ros.report.evidence import seconds_text
from alp_ros.report.numbers import PlainSpeller, number_facts
from alp_ros.report.places import find_layout
from alp_ros.report.plot_graph import plot_graph
from alp_ros.report.plot_map import plot_map
from alp_ros.report.plot_number import plot_number
from alp_ros.report.plot_sensor import plot_sensor
from alp_ros.report.plot_time import plot_accuracy, plot_states
from alp_ros.report.rules import ActionText, Line, action_texts, condition, signature
from alp_ros.report.run import Run, read_run
from alp_ros.report.summary import summary
from alp_ros.report.text import counted, declaration, state_lines
from alp_ros.report.transitions import transitions
from alp_ros.store import Record

_MOST_RULES = 12_000  # in all; domain.yaml has the rest
_MOST_FIRST_RULES = 12  # on the first screen
_MOST_LINES = 200  # in any other list
_MOST_PLOTS = 24  # of any one kind
_EVENT_HEADINGS = {
    "outage": "Outages",
    "sensor_frozen": "Frozen sensors",
    "recovered": "Recoveries",
    "frame_shifted": "Shifts of the frame",
    "action_heard_once": "Unfamiliar actions",
    "value_added": "Values added",
    "value_split": "Values split",
    "value_merged": "Values merged",
    "value_retired": "Values retired",
    "surprise": "Surprises",
    "rule_revised": "Rule revisions",
    "constraint_revised": "Constraint revisions",
}


def render_page(model: Config, prior: Domain | None, history: Iterable[Record]) -> str:
    domain = model.domain
    run = read_run(domain, history)
    layout, actions = find_layout(model), action_texts(domain)
    graphs = {variable: transitions(domain, variable) for variable in domain.variables.declared}
    variables, sensors = list(graphs)[:_MOST_PLOTS], list(domain.sensors)[:_MOST_PLOTS]
    numbers, speller = list(run.numbers.tracks)[:_MOST_PLOTS], PlainSpeller(domain.variables)
    with report_style():
        plots = {
            "map": plot_map(layout, domain, run) if layout and layout.places else None,
            "graphs": [plot_graph(v, graphs[v], domain, layout) for v in variables],
            "sensors": [plot for name in sensors if (plot := plot_sensor(name, domain, run))],
            "states": [
                plot_states(v, domain, run) for v in list(run.states)[:_MOST_PLOTS] if run.steps
            ],
            "numbers": [plot_number(name, domain, run) for name in numbers],
            "accuracy": plot_accuracy(run),
        }
    return _template().render(
        plots,
        settings=model.learning,
        summary=summary(domain, prior, run, actions),
        first_rules=_first_rules(actions),
        state=state_lines(domain.initial, domain.variables),
        variables_left_out=len(graphs) - len(variables),
        sensors_left_out=len(domain.sensors) - len(sensors),
        number_facts=[
            (
                declaration(name, domain.variables),
                number_facts(name, domain),
                run.numbers.score(name),
            )
            for name in domain.variables.numbers
        ],
        numbers_left_out=len(domain.variables.ground_numbers) - len(numbers) if numbers else 0,
        keep=[(speller.formula(kept), *run.evidence(kept)) for kept in domain.keep],
        actions=actions,
        rule_count=sum(len(action.rules) for action in actions),
        line_count=sum(1 + len(rule.rows) for action in actions for rule in action.rules),
        most_rules=_MOST_RULES // max(sum(bool(action.rules) for action in actions), 1),
        efforts=[(signature(name, domain), effort) for name, effort in by_waste(run.efforts)],
        constraint_count=len(domain.constraints),
        constraints=[
            (speller.formula(constraint), *run.evidence(constraint))
            for constraint in domain.constraints[:_MOST_LINES]
        ],
        events=_events(run),
        changes=None if prior is None else changes(prior, domain, graphs),
        most_lines=_MOST_LINES,
    )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        counted=counted, grouped="{:,}".format, seconds=seconds_text, condition=condition
    )
    return environment.get_template("page.html")


def _first_rules(actions: Sequence[ActionText]) -> list[tuple[ActionText, Line]]:
    """Each action's best attested rules, in their own order."""
    pairs = [(action, rule) for action in actions for rule in action.rules]
    ranks = [
        rank
        for action in actions
        for rank in np.argsort([-rule.held for rule in action.rules], kind="stable").argsort()
    ]
    return [pairs[index] for index in sorted(np.argsort(ranks, kind="stable")[:_MOST_FIRST_RULES])]


def _events(run: Run) -> list[tuple[str, int, list[tuple[int, str]]]]:
    return [
        (heading, run.event_counts[kind], list(run.last_events[kind]))
        for kind, heading in _EVENT_HEADINGS.items()
        if kind in run.last_events
    ]
