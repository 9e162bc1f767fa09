"""A learner in the depot, scored against a truth that it never sees."""

from __future__ import annotations

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from alp_ros.learner import Learner
from alp_ros.learning.step import Step
from alp_ros.model.domain import Domain
from alp_ros.model.names import call, split_call
from alp_ros.model.variables import State, Variables
from alp_ros.sim.depot.world import FULL, Depot, about
from alp_ros.sim.trial import match

_CASES = 200  # states in which the rules are tried
_MOST_TOURS = 10
_RARE = 0.15  # a change that is less likely than this is not what an action is for


class DepotTrial:
    def __init__(self, learner: Learner, depot: Depot) -> None:
        self.learner, self.depot = learner, depot
        self.steps: list[Step] = []
        self.truths: list[State] = []
        self.seconds = 0.0
        """The time that the robot has spent."""
        self._sightings: dict[int | None, Counter[int]] = defaultdict(Counter)
        self._walk, self._shift = depot.random_actions(), depot.working_actions()
        self._note(learner.observe(None, depot.look()))

    def act(self, actions: Iterable[str]) -> DepotTrial:
        """Carry out actions whose places have the depot's numbers."""
        for action in actions:
            seen = self.depot.act(action)
            self.seconds += seen.seconds or 0.0
            observe = self.learner.observe
            self._note(
                observe(seen.action, seen.readings, aborted=seen.aborted, seconds=seen.seconds)
            )
        return self

    def obey(self, actions: Iterable[str]) -> DepotTrial:
        """Carry out actions whose places have the learner's numbers."""
        return self.act(map(self._meant, actions))

    def tour(self) -> DepotTrial:
        return self.act(self.depot.tour())

    def survey(self) -> DepotTrial:
        """Tour until every place is confirmed, since a robot is sent only to those that are."""
        for _ in range(_MOST_TOURS):
            if len(self.learner.values("robot")) >= len(self.depot.site.places):
                break
            self.tour()
        return self

    def wander(self, actions: int) -> DepotTrial:
        return self.act(islice(self._walk, actions))

    def work(self, actions: int) -> DepotTrial:
        return self.act(islice(self._shift, actions))

    def explore(self, actions: int) -> DepotTrial:
        return self.obey(self.learner.explore() for _ in range(actions))

    def deliver(self, box: str, place: int, most_actions: int = 50) -> bool:
        """Whether the learner's plans, made anew at each step, put the box down at the place."""
        if (number := self.numbers().get(place)) not in self.learner.values("robot"):
            return False
        goal = f"{about('at', box)} = {number} and {about('held', box)} = false"
        for _ in range(most_actions):
            if not (plan := self.learner.plan(goal)):
                break
            self.obey(plan[:1])
        return self.depot.shelved.get(box) == place

    def numbers(self) -> dict[int, int]:
        """The learner's number for each place that it has found."""
        run = zip((truth["robot"] for truth in self.truths), self.steps, strict=True)
        return match([(place, step.state["robot"]) for place, step in run if place is not None])

    def state_accuracy(self) -> float:
        """The whole states that were right over the second half, as answered at the time.

        The battery does not count, nor does a variable that the learner's config lacks.
        """
        numbers, half = self.numbers(), len(self.steps) // 2
        variables = self.learner.domain.variables
        pairs = zip(self.truths[half:], self.steps[half:], strict=True)
        return statistics.fmean(
            _finite(translated(truth, numbers), variables) == _finite(step.state, variables)
            for truth, step in pairs
            if truth["robot"] is not None
        )

    def rule_accuracy(self) -> float:
        return rule_accuracy(self.learner.domain, self.depot, self.numbers())

    def _note(self, step: Step) -> None:
        self.steps.append(step)
        self.truths.append(self.depot.state)
        if self.depot.robot is not None:
            self._sightings[step.state["robot"]][self.depot.robot] += 1

    def _meant(self, action: str) -> str:
        """A place's number stands for where the learner has most often given it."""
        name, arguments = split_call(action)
        if name != "go":
            return action
        sightings = self._sightings[int(arguments[0])] or Counter([self.depot.robot or 0])
        return call(name, [sightings.most_common(1)[0][0]])


def rule_accuracy(domain: Domain, depot: Depot, numbers: Mapping[int, int]) -> float:
    """The share of transitions that are right, in the kind where it is least.

    The kinds are each action where it works, and each where it does nothing.
    """
    right: dict[tuple[str, bool], list[bool]] = defaultdict(list)
    for state, action in _cases(depot):
        name, argument = depot.parse(action)
        after, ours = depot.successor(state, action), translated(state, numbers)
        if name == "go":
            action = call(name, [numbers.get(int(argument), -1)])
        expected = _finite(translated(after, numbers), domain.variables)
        foreseen = _if_it_works(domain, _finite(ours, domain.variables), action)
        is_right = -1 not in expected.values() and foreseen == expected
        right[name, after != state].append(is_right)
    return min(map(statistics.fmean, right.values()))


def translated(truth: State, numbers: Mapping[int, int]) -> dict[str, int | None]:
    """The state with the learner's numbers for places. One that it never found is -1."""
    return {
        name: numbers.get(value, -1) if value is not None and _is_a_place(name) else value
        for name, value in truth.items()
    }


def _is_a_place(variable: str) -> bool:
    return split_call(variable)[0] in ("robot", "at")


def _if_it_works(domain: Domain, state: State, action: str) -> State:
    full = dict.fromkeys(domain.variables.ground_numbers, FULL)
    outcomes = domain.outcomes({**state, **full}, action)
    likely = (_finite(after, domain.variables) for chance, after in outcomes if chance >= _RARE)
    return next((after for after in likely if after != state), state)


def _finite(state: State, variables: Variables) -> State:
    return {name: value for name, value in state.items() if variables.domain_of_name(name)}


def _cases(depot: Depot) -> Iterator[tuple[State, str]]:
    """A seeded sample of states with actions, in which every action often works."""
    rng, places, boxes = depot.stream("cases"), depot.site.places, depot.boxes
    for _ in range(_CASES):
        robot = rng.choice(places)
        near = rng.sample(boxes, min(len(boxes), 2))
        held = near[:1] if near and rng.random() < 0.5 else []
        if held and depot.settings.drawer > 1:
            others = [box for box in boxes if box not in near]
            held += others[: depot.settings.drawer - rng.choice([1, 1, 2])]  # full, or nearly
            near += held[1:]
        state = {"robot": robot, "loaded": int(bool(held))}
        state |= {about("at", box): robot if box in near else rng.choice(places) for box in boxes}
        state |= {about("held", box): int(box in held) for box in boxes}
        for place in (rng.choice(places), rng.choice(depot.site.neighbours(robot) or places)):
            yield state, call("go", [place])
        for box in [rng.choice(near), rng.choice(boxes)] if boxes else []:
            yield from ((state, about(name, box)) for name in ("pick", "drop"))
