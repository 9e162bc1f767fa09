"""A domain and its problems as PDDL text: typed STRIPS, or the same with durative actions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.simplify import Term
from alp_ros.model.variables import State
from alp_ros.planning.cases import Case
from alp_ros.planning.names import Names, safe
from alp_ros.planning.strips import Strips


class Pddl:
    """`robot = 3` is `(robot_is room_3)`, and `robot != 3` is `(robot_is_not room_3)`.

    The goal can add predicates and helper operators, so a problem goes with its own domain text.
    With no goal, a problem asks for the state that it starts in.
    """

    def __init__(
        self, domain: Domain, goal: f.Formula | None = None, durative: bool = False
    ) -> None:
        self._initial, self._has_goal, self._durative = domain.initial, goal is not None, durative
        self._task = task = Strips(domain, f.TRUE if goal is None else goal)
        self._names = names = Names()
        self._variables = variables = task.variables

        # The user's names for values come first, so that they are the least likely to be changed.
        self._objects = {
            (kind, value): names.new(name, safe(kind, "value"))
            for kind, named in variables.names.items()
            for value, name in named.items()
        }
        self._types = {kind: names.new(kind, "type") for kind in variables.domains}
        stems = {variable: safe(variable, "variable") for variable in variables.domain_of}
        self._is = {v: names.new(f"{stem}_is", "") for v, stem in stems.items()}
        self._is_not = {v: names.new(f"{stems[v]}_is_not", "") for v in stems if v in task.negated}
        self._idle = [f"({names.new('idle', '')})"] if durative else []
        for kind, values in variables.domains.items():
            for value in values:
                self._object(kind, value)

        self.actions: dict[str, str | None] = {}
        """The robot's action for each operator. None for a helper, which the robot skips."""
        numbers = Counter[str]()
        for operator in task.operators:
            stem = "helper" if operator.action is None else safe(operator.action, "action")
            numbers[stem] += 1
            self.actions[names.new(f"{stem}_{numbers[stem]}", "")] = operator.action

    def domain_text(self) -> str:
        variables = self._variables
        constants = [self._declare(kind, values) for kind, values in variables.domains.items()]
        predicates = [
            f"({predicate[variable]} ?value - {self._types[kind]})"
            for variable, kind in variables.domain_of.items()
            for predicate in (self._is, self._is_not)
            if variable in predicate
        ]
        cases = (operator.case for operator in self._task.operators)
        sections = [
            f"(:requirements :strips :typing{' :durative-actions' if self._durative else ''})",
            f"(:types {' '.join(self._types.values())})",
            _block(":constants", constants),
            _block(":predicates", [*predicates, *self._idle]),
            *(self._operator(name, case) for name, case in zip(self.actions, cases, strict=True)),
        ]
        return _block("define (domain alp)", sections) + "\n"

    def problem_text(self, state: State | None = None) -> str:
        """From the domain's initial state by default. An unknown value gives no fact at all."""
        variables, state = self._variables, self._initial if state is None else state
        whole = {**state, **dict.fromkeys(self._task.helpers, 0)}
        known = {v: value for v in variables.domain_of if (value := whole.get(v)) is not None}
        provisional: dict[str, set[int]] = {kind: set() for kind in variables.domains}
        for variable, value in known.items():
            if value not in variables.values(variable):
                provisional[variables.domain_of[variable]].add(value)
        excluded = {
            v: frozenset((*variables.values(v), *provisional[variables.domain_of[v]])) - {known[v]}
            for v in known
            if v in self._is_not
        }
        objects = [self._declare(kind, sorted(new)) for kind, new in provisional.items() if new]
        goal = self._task.goal if self._has_goal else Term(known, {}, ())
        sections = [
            "(:domain alp)",
            *([_block(":objects", objects)] if objects else []),
            _block(":init", [*self._facts(Term(known, excluded, ())), *self._idle]),
            f"(:goal {_all(self._facts(goal))})",
        ]
        return _block("define (problem alp_problem)", sections) + "\n"

    def _operator(self, name: str, case: Case) -> str:
        parameter_of = self._parameters(case)
        needs = self._facts(case.when)
        needs += [f"({self._is[variable]} {word})" for variable, word in parameter_of.items()]
        for part in case.when.rest:
            if isinstance(part, f.Not) and isinstance(same := part.operand, f.Same):
                needs.append(f"({self._is_not[same.right]} {parameter_of[same.left]})")
        effects = []
        for variable, value in case.then.items():
            old = parameter_of.get(variable) or self._value(variable, case.when.fixed[variable])
            new = self._value(variable, value)
            effects += [f"(not ({self._is[variable]} {old}))", f"({self._is[variable]} {new})"]
            if is_not := self._is_not.get(variable):
                effects += [f"({is_not} {old})", f"(not ({is_not} {new}))"]
        types = {
            word: self._types[self._variables.domain_of[v]] for v, word in parameter_of.items()
        }
        parameters = f":parameters ({' '.join(f'{word} - {kind}' for word, kind in types.items())})"
        if not self._durative:
            body = [f":precondition {_all(needs)}", f":effect {_all(effects)}"]
            return _block(f":action {name}", [parameters, *body])
        # The robot does one thing at a time, and a temporal planner would overlap actions.
        (idle,) = self._idle
        timed = [f"(at start (not {idle}))", *(f"(at end {fact})" for fact in (*effects, idle))]
        condition = _all(f"(at start {fact})" for fact in (idle, *needs))
        body = [":duration (= ?duration 1)", f":condition {condition}", f":effect {_all(timed)}"]
        return _block(f":durative-action {name}", [parameters, *body])

    def _parameters(self, case: Case) -> dict[str, str]:
        """One for each variable whose value is used but not fixed. Equal variables share it."""
        used = {*case.then, *(v for part in case.when.rest for v in f.variables_in(part))}
        open_ended = [v for v in self._is if v in used and v not in case.when.fixed]
        names = Names()
        words = {variable: f"?{names.new(variable, 'variable')}" for variable in open_ended}
        for part in case.when.rest:
            if isinstance(part, f.Same):
                kept, dropped = words[part.left], words[part.right]
                words = {v: kept if word == dropped else word for v, word in words.items()}
        return words

    def _facts(self, term: Term) -> list[str]:
        facts = [f"({self._is[v]} {self._value(v, value)})" for v, value in term.fixed.items()]
        for v, values in term.excluded.items():
            facts += [f"({self._is_not[v]} {self._value(v, value)})" for value in sorted(values)]
        return facts

    def _value(self, variable: str, value: int) -> str:
        return self._object(self._variables.domain_of[variable], value)

    def _object(self, kind: str, value: int) -> str:
        if (kind, value) not in self._objects:
            self._objects[kind, value] = self._names.new(f"{self._types[kind]}_{value}", "")
        return self._objects[kind, value]

    def _declare(self, kind: str, values: Iterable[int]) -> str:
        return f"{' '.join(self._object(kind, value) for value in values)} - {self._types[kind]}"


def _all(facts: Iterable[str]) -> str:
    return f"({' '.join(('and', *facts))})"


def _block(head: str, items: Iterable[str]) -> str:
    return "\n".join((f"({head}", *items)).replace("\n", "\n  ") + ")"
