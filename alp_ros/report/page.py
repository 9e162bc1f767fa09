"""The HTML report: one file with no script, which asks nothing of the network."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2

from alp_ros.formats.config import Config
from alp_ros.model.domain import Domain
from alp_ros.model.formula import TRUE, to_text
from alp_ros.model.rules import Rule
from alp_ros.report.changes import changes
from alp_ros.report.drawing import report_style
from alp_ros.report.places import find_layout
from alp_ros.report.plot_graph import plot_graph
from alp_ros.report.plot_map import plot_map
from alp_ros.report.plot_sensor import plot_sensor
from alp_ros.report.plot_time import plot_accuracy, plot_states
from alp_ros.report.run import Run, read_run
from alp_ros.report.summary import headline_figures, is_doubtful, summary
from alp_ros.report.text import counted, effect_text
from alp_ros.report.transitions import transitions
from alp_ros.store import Record

_MOST_RULES = 12_000  # in all; domain.yaml has the rest
_MOST_LINES = 200  # in any other list
_MOST_PLOTS = 24  # of any one kind
_EVENT_HEADINGS = {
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
    layout = find_layout(model)
    graphs = {variable: transitions(domain, variable) for variable in domain.variables.domain_of}
    variables, sensors = list(graphs)[:_MOST_PLOTS], list(domain.sensors)[:_MOST_PLOTS]
    with report_style():
        plots = {
            "map": plot_map(layout, domain, run) if layout and layout.places else None,
            "graphs": [plot_graph(v, graphs[v], domain, layout) for v in variables],
            "sensors": [plot for name in sensors if (plot := plot_sensor(name, domain, run))],
            "states": [plot_states(v, domain, run) for v in variables if run.steps],
            "accuracy": plot_accuracy(run),
        }
    return _template().render(
        plots,
        settings=model.learning,
        figures=headline_figures(domain, run),
        summary=summary(domain, prior, run),
        variables_left_out=len(graphs) - len(variables),
        sensors_left_out=len(domain.sensors) - len(sensors),
        actions=_actions(domain),
        rule_count=sum(map(len, domain.actions.values())),
        constraint_count=len(domain.constraints),
        constraints=[
            (to_text(constraint, domain.variables), *run.evidence(constraint))
            for constraint in domain.constraints[:_MOST_LINES]
        ],
        forbidden={a: to_text(where, domain.variables) for a, where in domain.forbidden.items()},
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
    environment.filters.update(counted=counted, grouped="{:,}".format)
    return environment.get_template("page.html")


def _actions(domain: Domain) -> list[dict[str, Any]]:
    def row(rule: Rule) -> tuple[str, str, int, int, bool]:
        when = "always" if rule.when == TRUE else to_text(rule.when, domain.variables)
        return when, effect_text(rule, domain.variables), rule.held, rule.failed, is_doubtful(rule)

    most = _MOST_RULES // max(sum(map(bool, domain.actions.values())), 1)
    return [
        {
            "name": action,
            "count": len(rules),
            "held": sum(rule.held for rule in rules),
            "failed": sum(rule.failed for rule in rules),
            "rows": [row(rule) for rule in rules[:most]],
        }
        for action, rules in domain.actions.items()
    ]


def _events(run: Run) -> list[tuple[str, int, list[tuple[int, str]]]]:
    return [
        (heading, run.event_counts[kind], list(run.last_events[kind]))
        for kind, heading in _EVENT_HEADINGS.items()
        if kind in run.last_events
    ]
