"""Seeded random domains, small enough to check by listing every assignment."""

import itertools

from by_name import ByName

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.variables import Variables


def assignments(variables):
    names = list(variables.domain_of)
    product = itertools.product(*map(variables.values, names))
    return [dict(zip(names, values, strict=True)) for values in product]


def satisfying(formulas, variables):
    return [s for s in assignments(variables) if all(f.holds(part, s) for part in formulas)]


def disagree(rules, state):
    """Whether two rules that apply in the state set a variable differently."""
    effects = {item for rule in rules if f.holds(rule.when, state) for item in rule.values.items()}
    return len(effects) != len(dict(effects))


def random_variables(rng):
    domains = {name: tuple(sorted(rng.sample(range(4), rng.randint(2, 3)))) for name in ("p", "q")}
    return Variables(domains, {"a": "p", "b": "p", "c": "q"} | rng.choice([{}, {}, {"d": "q"}]))


def random_formula(rng, variables, depth=2):
    names = ByName(variables)
    if depth == 0 or rng.random() < 0.25:
        left, right = rng.choices(list(variables.domain_of), k=2)
        alike = variables.domain_of[left] == variables.domain_of[right] and rng.random() < 0.5
        atom = (
            names.equal(left, right)
            if alike
            else names.equal(left, rng.choice(variables.values(left)))
        )
        return f.Not(atom) if rng.random() < 0.3 else atom
    parts = tuple(random_formula(rng, variables, depth - 1) for _ in range(rng.randint(2, 3)))
    return rng.choice(
        [f.And(parts), f.And(parts), f.Or(parts), f.Implies(*parts[:2]), f.Not(parts[0])]
    )


def random_rule(rng, variables):
    changed = rng.sample(list(variables.domain_of), rng.randint(1, 2))
    then = {variable: rng.choice(variables.values(variable)) for variable in changed}
    return ByName(variables).rule(random_formula(rng, variables, rng.randint(0, 2)), then)


def random_rules(rng, variables, states):
    """Rules that never disagree in the given states."""
    rules = []
    for _ in range(rng.randint(0, 8)):
        rule = random_rule(rng, variables)
        if not any(disagree([*rules, rule], state) for state in states):
            rules.append(rule)
    return tuple(rules)


def random_domain(rng, *, constrained=True, forbidding=False):
    """With no sensors. Its rules may disagree where its constraints do not hold."""
    variables = random_variables(rng)
    initial = rng.choice(assignments(variables))
    proposed = [random_formula(rng, variables) for _ in range(3 * constrained)]
    constraints = tuple(formula for formula in proposed if f.holds(formula, initial))
    states = satisfying(constraints, variables)
    actions = {action: random_rules(rng, variables, states) for action in ("x", "y", "z")}
    forbidden = {"x": random_formula(rng, variables, 1)} if forbidding else {}
    return Domain(variables, initial, constraints, actions, forbidden=forbidden)


def odd_names():
    """Names that clash, are keywords or break the syntax once they are PDDL."""
    names = [
        "Küche",
        "living room",
        "Living-Room",
        "and",
        "台所",
        "at_is",
        ") (:goal ;",
        "e_1",
        "7",
    ]
    variables = Variables(
        {"object": tuple(range(len(names) + 1)), "Object": (0, 1)},
        {"at": "object", "AT": "object", "_": "Object"},
        {"object": dict(enumerate(names)), "Object": {0: "Küche"}},
    )
    actions = ["E", "e", "go (fast)", "; rm", "前", "not", "helper", "x" * 200, "x" * 199]
    names = ByName(variables)
    rules = {a: (names.rule(names.equal("at", n), {"at": n + 1}),) for n, a in enumerate(actions)}
    rules["e_1"] = (names.rule(f.Not(names.equal("at", "AT")), {"_": 1, "AT": 3}),)
    return Domain(variables, {"at": 0, "AT": 0, "_": 0}, actions=rules)
