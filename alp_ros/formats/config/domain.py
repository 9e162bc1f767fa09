"""Reading a config's constraints and actions."""

from __future__ import annotations

import logging
from collections.abc import Sequence

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.formats.config.commands import COMMAND_KEYS
from alp_ros.formats.config.rules import RULE_KEYS, RuleReader, keyed
from alp_ros.formats.config.variables import check_value_name, read_initial
from alp_ros.formats.config.vocabulary import Vocabulary
from alp_ros.formats.config.yaml_tree import Fields, Node
from alp_ros.model.arithmetic import Distance, Sum
from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration, Trip
from alp_ros.model.formula import Formula, Is
from alp_ros.model.optimiser import Effort, TooHardError
from alp_ros.model.rules import Rule
from alp_ros.model.solver import check_keep, find_conflict, solve_terms
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import After
from alp_ros.model.variables import Variables

__all__ = ["action_fields", "check_value_name", "read_domain"]

_log = logging.getLogger(__name__)

_ACTION_KEYS = ("parameters", "assumed", "rules", *COMMAND_KEYS)


def read_domain(sections: Fields, vocabulary: Vocabulary) -> Domain:
    """All of the domain but its sensors."""
    initial = read_initial(sections.get("initial"), vocabulary)
    listed = sections["constraints"].items() if "constraints" in sections else []
    constraints = tuple(vocabulary.formula(node) for node in listed)
    effort, unchecked = Effort(limits.SOLVER_EFFORT), []
    if listed:
        with listed[0].blamed():
            _check_satisfiable(constraints, vocabulary.variables, effort)
    reader = RuleReader(sections.get("tables"), sections.get("no_effect"))
    actions, inside, assumed = {}, {}, {}
    for name, fields in action_fields(sections).items():
        inside[name] = vocabulary.within(read_parameters(name, fields, vocabulary))
        if "assumed" in fields:
            assumed[name] = inside[name].formula(fields["assumed"])
        nodes = fields["rules"].items() if "rules" in fields else []
        actions[name] = tuple(reader.rule(node, inside[name], name) for node in nodes)
        given = [*constraints, assumed[name]] if name in assumed else constraints
        try:
            _check_agreement(name, actions[name], nodes, given, inside[name], effort)
        except TooHardError:
            unchecked.append(name)
    if unchecked:
        _log.warning(
            "%s: the rules are too many or too hard to check for conflicts, from those of %s on",
            sections["actions"].origin,
            unchecked[0],
        )
    events = sections["exogenous"].items() if "exogenous" in sections else []
    exogenous = tuple(reader.rule(node, vocabulary) for node in events)
    reader.check_tables_were_read()

    def by_action(section: str) -> Fields:
        return sections[section].by_choice(actions, "an action") if section in sections else {}

    return Domain(
        vocabulary.variables,
        initial,
        constraints,
        actions,
        forbidden={a: inside[a].formula(node) for a, node in by_action("forbidden").items()},
        parameters={a: scope.parameters for a, scope in inside.items() if scope.parameters},
        assumed=assumed,
        durations={a: _duration(n, inside[a], a) for a, n in by_action("durations").items()},
        exogenous=exogenous,
        keep=_keep(sections["keep"], constraints, vocabulary) if "keep" in sections else (),
    )


def _keep(
    section: Node, constraints: Sequence[Formula], vocabulary: Vocabulary
) -> tuple[Formula, ...]:
    keep = tuple(map(vocabulary.formula, section.items()))
    with section.blamed():
        check_keep(keep, constraints, vocabulary.variables)
    return keep


def action_fields(sections: Fields) -> dict[str, Fields]:
    """Each action's keys. A list of rules, or one rule, stands for `rules` alone."""
    if (section := sections.get("actions")) is None:
        return {}
    if section.is_mapping:
        actions = {key.name(): _action_fields(node) for key, node in section.pairs()}
    else:
        actions = {item.name(): {} for item in section.items()}
    if len(actions) > limits.ACTIONS:
        raise section.error(f"there are {len(actions)} actions; the limit is {limits.ACTIONS}")
    return actions


def read_parameters(name: str, fields: Fields, vocabulary: Vocabulary) -> dict[str, str]:
    """Those of the action or the sensor of this name."""
    parameters = vocabulary.new_parameters(fields.get("parameters"))
    if parameters and ("(" in name or name != name.strip()):
        problem = f"{name!r} has parameters, so its name cannot have brackets or end in a space"
        raise fields["parameters"].error(f"{problem}; call it {name.partition('(')[0].strip()!r}")
    return parameters


def _action_fields(node: Node) -> Fields:
    if not node.is_mapping or any(
        k.text().strip().casefold() in RULE_KEYS for k, _ in node.pairs()
    ):
        return {"rules": node}
    return node.fields(optional=_ACTION_KEYS)


def _check_satisfiable(
    constraints: tuple[Formula, ...], variables: Variables, effort: Effort
) -> None:
    remedy = "correct or remove one of them"
    try:
        state = solve_terms(
            constraints, variables, most_branches=limits.SOLVER_BRANCHES, effort=effort
        )
    except TooHardError:
        limit = (
            f"the limit of {limits.SOLVER_BRANCHES} tries or {limits.SOLVER_EFFORT:,} comparisons"
        )
        raise AlpError(f"no state was found to meet the constraints in {limit}; {remedy}") from None
    if state is None:
        raise AlpError(f"no state meets all the constraints; {remedy}")


def _check_agreement(
    action: str,
    rules: Sequence[Rule],
    nodes: Sequence[Node],
    given: Sequence[Formula],
    vocabulary: Vocabulary,
    effort: Effort,
) -> None:
    variables = vocabulary.variables
    if conflict := find_conflict(rules, given, variables, vocabulary.parameters, effort):
        first, second = nodes[conflict.first], nodes[conflict.second]
        speller = Speller(variables, vocabulary.parameters).within(rules[conflict.first].each)
        state = [speller.formula(Is(*pair)) for pair in conflict.state.items()]
        where = f"in the state {', '.join(state)}" if state else "in every state"
        raise second.error(
            f"this rule of {action} and the one on line {first.line} give "
            f"{speller.term(conflict.variable)} different values {where}; "
            "narrow the `when` of one of them"
        )


def _duration(node: Node, vocabulary: Vocabulary, action: str | None = None) -> Duration:
    """With no action, it is one row."""
    if not node.is_mapping:
        return Duration(_seconds(node))
    more = () if action is None else ("by", "rows", "trip")
    fields = node.fields(required=["seconds"], optional=["error", "count", *more])
    keys = [vocabulary.term(item) for item in fields["by"].items()] if "by" in fields else []
    if "rows" in fields and not keys:
        raise node.error("a duration with `rows` needs `by`, such as `by: [robot, to]`")
    pairs = fields["rows"].pairs() if "rows" in fields else []
    rows = keyed(pairs, [term.domain for term in keys], vocabulary)
    return Duration(
        _seconds(fields["seconds"]),
        _seconds(fields["error"]) if "error" in fields else 0.0,
        fields["count"].whole() if "count" in fields else 0,
        tuple(keys),
        {key: _duration(row, vocabulary) for key, row in rows.items()},
        _trip(fields["trip"], vocabulary, action) if action and "trip" in fields else None,
    )


def _trip(node: Node, vocabulary: Vocabulary, action: str) -> Trip:
    if node.is_mapping:
        node.fields(required=["value"], optional=["relative_spread"])
    amount = vocabulary.amount(node, None)
    match amount.value:
        case Sum(constant, ((rate, Distance() as distance),)) if constant >= 0 and rate > 0:
            if not isinstance(distance.start, After):
                return Trip(action, distance, constant, rate, amount.relative_spread)
    raise node.expected("seconds that grow with one distance, as `3 + 2 * distance(robot, to)`")


def _seconds(node: Node) -> float:
    if node.number() < 0:
        raise node.expected("seconds that are not negative")
    return node.number()
