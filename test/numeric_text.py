"""An interpreter of STRIPS with numeric fluents that shares no code with the writer."""

import itertools
import operator

import strips_text

SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
UPDATES = {"increase": operator.add, "decrease": operator.sub, "assign": lambda _, new: new}


def state_of(problem_text):
    """Each true fact with True, and each function with its value."""
    pairs = (
        (f[1], float(f[2])) if f[0] == "=" else (f, True) for f in strips_text.facts(problem_text)
    )
    return dict(pairs)


def filled(node, bound):
    return bound.get(node, node) if isinstance(node, str) else tuple(filled(n, bound) for n in node)


def value(node, state):
    if isinstance(node, str):
        return float(node)
    if node[0] in ARITHMETIC:
        return ARITHMETIC[node[0]](*(value(part, state) for part in node[1:]))
    return state[node]


def holds(condition, state):
    if condition[0] not in SIGNS:
        return condition in state
    return SIGNS[condition[0]](*(round(value(side, state), 9) for side in condition[1:]))


def ground(pddl):
    objects = strips_text.objects_of(pddl)
    for section in strips_text.read(pddl.domain_text()):
        if section[0] == ":action":
            _, name, _, parameters, _, needs, _, effects = section
            parameters = dict(strips_text.typed(parameters))
            choices = ([o for o, of in objects if of == kind] for kind in parameters.values())
            for choice in itertools.product(*choices):
                bound = dict(zip(parameters, choice, strict=True))
                yield (name, *choice), filled(needs[1:], bound), filled(effects[1:], bound)


def successors(operators, state):
    for step, needs, effects in operators:
        if all(holds(need, state) for need in needs):
            gone = {effect[1] for effect in effects if effect[0] == "not"}
            after = {key: known for key, known in state.items() if key not in gone}
            updated = [effect[1] for effect in effects if effect[0] in UPDATES]
            assert len(set(updated)) == len(updated), "one effect sets a function twice"
            for verb, *rest in effects:
                if verb in UPDATES:
                    after[rest[0]] = UPDATES[verb](state[rest[0]], value(rest[1], state))
                elif verb != "not":
                    after[(verb, *rest)] = True
            yield step, after
