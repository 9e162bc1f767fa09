"""The paper's Algorithm 2, extendDom."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping

from alp_ros import limits
from alp_ros.learning.hitting_set import minimum_hitting_set
from alp_ros.learning.paper.above_threshold import every_assignment
from alp_ros.learning.paper.perception import Likelihood
from alp_ros.model.terms import Scope, Variable, find
from alp_ros.model.variables import Variables


def new_values(likelihoods: Collection[Likelihood], variables: Variables) -> dict[str, int]:
    """A value for each of the fewest domains that touch every unexplained reading."""
    assignments = every_assignment(likelihoods, variables)
    ((_, likeliest),) = assignments.best(assignments.scores)
    unexplained = [
        x.sensor for x in likelihoods if x.sensor.key(Scope(likeliest, {})) in x.below_threshold
    ]
    options = []
    for sensor in unexplained:
        domains = dict.fromkeys(variable.domain for variable in find(Variable, *sensor.given))
        options.append(
            [d for d in domains if len(variables.domains[d]) < limits.VALUES_IN_A_DOMAIN]
        )
    return {domain: variables.next_value(domain) for domain in minimum_hitting_set(options)}


def extend_domains(variables: Variables, added: Mapping[str, int]) -> Variables:
    grown = {domain: (*variables.domains[domain], value) for domain, value in added.items()}
    return dataclasses.replace(
        variables,
        domains={**variables.domains, **grown},
        reserved={domain: n for domain, n in variables.reserved.items() if domain not in added},
    )
