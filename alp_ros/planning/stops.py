"""What a goal needs done, and where: a first plan, made one object at a time.

Its searches take a whole route as one move, and go only to places where something can be done.
The order of the stops, and the battery, are left to `rounds.py`.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.executor import Choices
from alp_ros.model.terms import NUMBER, Value, Variable, find
from alp_ros.planning.paths import Budget, FocusedSearch, Leg, OutOfBudgetError, WidthSearch
from alp_ros.planning.replay import shortened
from alp_ros.planning.routes import Routes
from alp_ros.planning.space import Move, Node, StateSpace

_FOR_ONE_OBJECT = Budget(500, 5_000)
_MOST_RESTARTS = 3
_FOR_THE_REST = Budget(2_000, 20_000)


class Stop(NamedTuple):
    place: int | None
    """None is wherever the robot happens to be."""
    action: str | None = None
    """None where it is enough to get there."""
    arguments: tuple[int, ...] = ()
    cost: float = 0.0
    after: int = 0
    """A bit for each stop that must come before it."""
    brings: Node = frozenset()
    """What getting there must make true, where it has no action."""


class _Job(NamedTuple):
    """The parts of the goal that speak of the same objects."""

    objects: frozenset[Value]
    goal: f.Formula


class StopFinder:
    def __init__(self, space: StateSpace, routes: Routes) -> None:
        """In this `space` the supplies are ample."""
        self._space, self._routes, self._position = space, routes, routes.position
        domain, variables, position = space.domain, space.domain.variables, routes.position
        self._work = [a for a, rules in domain.actions.items() if rules and a not in routes.actions]
        rules = (plain for a in self._work for r in domain.actions[a] for plain in r.by_row())
        said = [part for rule in rules for part in rule.expressions]
        said += [space.actions[name].guard for name in self._work]
        self._named = set(find(Value, *said))
        """The places and objects that an action singles out."""
        if any(
            position.domain in variables.parameters.get(v.name, ()) for v in find(Variable, *said)
        ):
            self._named.update(Value(n, position.domain) for n in variables.values(position.name))
        self._goal_variables = {v.name for v in find(Variable, space.goal)}

    def one_by_one(self, start: Node) -> list[Stop] | None:
        """A job that the others have made impossible is put first, and all is begun again."""
        jobs, blocked = self._jobs(), list[_Job]()
        while not isinstance(found := self._in_turn(jobs, start), list):
            if found in blocked or found == jobs[0] or len(blocked) == _MOST_RESTARTS:
                return None
            blocked.append(found)
            jobs = [found, *(job for job in jobs if job != found)]
        return found

    def _in_turn(self, jobs: Sequence[_Job], start: Node) -> list[Stop] | _Job:
        """The stops, or a job that cannot be done. One that can be done by itself comes before one
        that needs other objects moved, and one with no objects comes last."""
        left, moves, ends, done = list(jobs), list[Move](), set[int](), list[f.Formula]()
        while left:
            node = moves[-1].to if moves else start
            due = [job for job in left if job.objects] or left
            tries = ((job, is_alone) for is_alone in (True, False) for job in due)
            found = ((job, self._solve(job, done, node, alone)) for job, alone in tries)
            job, more = next((pair for pair in found if pair[1] is not None), (due[0], None))
            if more is None:
                return job
            left.remove(job)
            done.append(job.goal)
            moves += more
            if more and more[-1].step.action not in self._work and len(jobs) > 1:
                moves += self._release(job, done, more, node)
            ends.add(len(moves))
        return self._stops(start, moves, ends)

    def all_at_once(self, start: Node) -> list[Stop] | None:
        """For a goal that counts, or where one object's way is another's obstacle."""
        space, variables = self._space, self._space.domain.variables
        holders = [v for v, kind in variables.domain_of.items() if kind == self._position.domain]
        for places in (self._places(space.goal), variables.values(self._position.name)):
            legs = partial(self._legs, variables.domains, places, holders)
            with suppress(OutOfBudgetError):
                search = WidthSearch(space, _FOR_THE_REST, variables.domain_of, legs)
                if (moves := search.run(start)) is not None:
                    moves = shortened(space, moves, start)
                    return self._stops(start, moves, {len(moves)})
        return None

    def _places(self, goal: f.Formula) -> list[int]:
        """Those that the goal or an action singles out."""
        named = (*self._named, *find(Value, goal))
        return sorted({value.number for value in named if value.domain == self._position.domain})

    def _jobs(self) -> list[_Job]:
        """A part that counts over a domain speaks of all of its objects."""
        variables, jobs = self._space.domain.variables, list[_Job]()
        for part in f.conjuncts(self._space.goal):
            objects = set(find(Value, *find(Variable, part)))
            for each in find(f.Bound, part):
                objects.update(Value(n, each.domain) for n in variables.domains[each.domain])
            alike = [j for j in jobs if j.objects & objects or j.objects == objects]
            jobs = [job for job in jobs if job not in alike]
            goal = f.all_of([*(job.goal for job in alike), part])
            jobs.append(_Job(frozenset(objects.union(*(job.objects for job in alike))), goal))
        return jobs

    def _solve(
        self, job: _Job, done: Sequence[f.Formula], start: Node, is_alone: bool
    ) -> list[Move] | None:
        space, places = self._space, self._position.domain
        variables, goal = space.domain.variables, f.And((job.goal, *done))
        kinds = {value.domain for value in job.objects}
        objects = set(job.objects | self._named)
        for family in self._routes.conditions:  # doors, say, and their keys
            for kind in set(variables.parameters.get(family, ())) - kinds - {places}:
                objects.update(Value(n, kind) for n in variables.domains[kind])
        focus = [*variables.plain]
        for family, domains in variables.parameters.items():
            for arguments, name in variables.members[family].items():
                if family in self._routes.conditions or not objects.isdisjoint(
                    map(Value, arguments, domains)
                ):
                    focus.append(name)
        holders = [name for name in focus if variables.domain_of.get(name) == places]
        choices = dict(variables.domains)
        for kind in kinds - {places} if is_alone else ():
            choices[kind] = tuple(sorted(v.number for v in objects if v.domain == kind))
        legs = partial(self._legs, choices, self._places(job.goal), holders)
        with suppress(OutOfBudgetError):
            search = FocusedSearch(space, _FOR_ONE_OBJECT, focus, legs)
            return search.run(start, is_goal=lambda node: bool(goal.evaluate(space.scope(node))))
        return None

    def _legs(
        self, choices: Choices, named: Sequence[int], holders: Sequence[str], node: Node
    ) -> Iterator[Leg]:
        """Each action that does work here, and the route to each place that is named or held."""
        space, scope = self._space, self._space.scope(node)
        for name in self._work:
            for step in space.steps_of(name, node, scope, choices):
                yield from ([Move(step, *outcome)] for outcome in step.outcomes)
        for place in dict.fromkeys([*named, *(scope.state[name] for name in holders)]):
            if moves := self._routes.follow(space, node, place):
                yield moves

    def _release(
        self, job: _Job, done: Sequence[f.Formula], moves: Sequence[Move], start: Node
    ) -> list[Move]:
        """An action that undoes a change to the job's object and leaves its goal met, as putting
        it down does. The robot is then free to move on, so this job need not be the last."""
        space, node = self._space, moves[-1].to
        scope, variables = space.scope(node), space.domain.variables
        own = [
            name
            for name in space.differences(start, node)
            if not job.objects.isdisjoint(variables.term(name).arguments)
        ]
        for action in self._work:
            for step in space.steps_of(action, node, scope, variables.domains):
                move = step.likeliest
                is_own = not space.differences(node, move.to).isdisjoint(own)
                if is_own and f.And(tuple(done)).evaluate(space.scope(move.to)):
                    return [move]
        return []

    def _stops(self, node: Node, moves: Sequence[Move], ends: Collection[int]) -> list[Stop]:
        """Two stops keep their order if they change the same fact of an object or of the goal."""
        space, position = self._space, self._position
        variables = space.domain.variables
        stops, changers = list[Stop](), dict[str, int]()
        for number, move in enumerate(moves, start=1):
            terms = map(variables.term, sorted(space.differences(node, move.to) - {position.name}))
            if (step := move.step).action in self._work:
                place, cost = space.value(node, position.name), step.cost / move.chance
                stop = Stop(place, step.action, step.arguments, cost)
                changed = [t for t in terms if t.arguments or t.name in self._goal_variables]
            else:
                stop = Stop(space.value(move.to, position.name))
                changed = [t for t in terms if t.name in self._goal_variables]
                names = {t.text for t in changed if t.domain not in (position.domain, NUMBER)}
                stop = stop._replace(brings=frozenset(p for p in move.to if p[0] in names))
            node = move.to
            is_passing = not stop.action and all(t.domain == position.domain for t in changed)
            if is_passing and number not in ends:
                continue
            after = 0
            for term in changed:
                after |= changers.get(term.text, 0)
                changers[term.text] = changers.get(term.text, 0) | 1 << len(stops)
            if is_passing and number == len(moves):
                after = (1 << len(stops)) - 1
            stops.append(stop._replace(after=after))
        if position.name in self._goal_variables and (not stops or stops[-1].action):
            stops.append(Stop(space.value(node, position.name), after=(1 << len(stops)) - 1))
        return stops
