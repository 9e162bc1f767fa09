"""A reader and interpreter of positive STRIPS that shares no code with the writer."""

import itertools
import re


def read(text):
    stack = [[]]
    for token in re.findall(r"[()]|[^\s()]+", text):
        if token == "(":
            stack.append([])
        elif token == ")":
            stack[-2].append(tuple(stack.pop()))
        else:
            stack[-1].append(token)
    ((_, _, *sections),) = stack[0]
    return sections


def typed(words):
    """`a b - t` as pairs of a name and its type."""
    groups = re.findall(r"(.+?) - (\S+)", " ".join(words))
    return [(name, kind) for names, kind in groups for name in names.split()]


def section(sections, head):
    return next((items for first, *items in sections if first == head), [])


def facts(problem_text):
    return frozenset(section(read(problem_text), ":init"))


def goal(problem_text):
    return frozenset(section(read(problem_text), ":goal")[0][1:])


def objects_of(pddl):
    constants = section(read(pddl.domain_text()), ":constants")
    return typed(constants) + typed(section(read(pddl.problem_text()), ":objects"))


def outcomes(effect):
    """Each chance with its effects. A plain effect is sure."""
    if effect[0] == "probabilistic":
        return [(float(p), then[1:]) for p, then in zip(effect[1::2], effect[2::2], strict=True)]
    return [(1.0, effect[1:])]


def ground(pddl):
    """Each ground operator as its step, precondition, and chances with deletions and additions."""
    sections, operators, objects = read(pddl.domain_text()), [], objects_of(pddl)
    for _, name, _, parameters, _, needs, _, effects in (s for s in sections if s[0] == ":action"):
        parameters = dict(typed(parameters))
        choices = ([o for o, of in objects if of == kind] for kind in parameters.values())
        for choice in itertools.product(*choices):
            bound = dict(zip(parameters, choice, strict=True))
            draws = [
                (
                    chance,
                    _filled((effect[1] for effect in then if effect[0] == "not"), bound),
                    _filled((effect for effect in then if effect[0] != "not"), bound),
                )
                for chance, then in outcomes(effects)
            ]
            operators.append(((name, *choice), _filled(needs[1:], bound), draws))
    return operators


def successors(operators, state):
    return [
        (step, state - gone | new)
        for step, needs, draws in operators
        if needs <= state
        for _, gone, new in draws
    ]


def _filled(atoms, bound):
    return {tuple(bound.get(word, word) for word in atom) for atom in atoms}
