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


def ground(domain_text):
    """Each ground operator as its name, precondition, deletions and additions."""
    sections, operators = read(domain_text), []
    objects = typed(section(sections, ":constants"))
    for _, name, _, parameters, _, needs, _, effects in (s for s in sections if s[0] == ":action"):
        parameters = dict(typed(parameters))
        choices = ([o for o, of in objects if of == kind] for kind in parameters.values())
        deleted = [effect[1] for effect in effects[1:] if effect[0] == "not"]
        added = [effect for effect in effects[1:] if effect[0] != "not"]
        for choice in itertools.product(*choices):
            bound = dict(zip(parameters, choice, strict=True))
            parts = (
                {(p, bound.get(x, x)) for p, x in part} for part in (needs[1:], deleted, added)
            )
            operators.append((name, *parts))
    return operators


def successors(operators, state):
    return [(name, state - gone | new) for name, needs, gone, new in operators if needs <= state]
