"""The library's front door."""

from __future__ import annotations

import dataclasses
import logging
import math
import os
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from alp_ros import limits
from alp_ros.errors import AlpError, suggest
from alp_ros.formats.config import Config, load_config
from alp_ros.learning import snapshot
from alp_ros.learning.intake import Intake, configured_lengths, plain, refusal, require
from alp_ros.learning.loop import Preset, learn_step
from alp_ros.learning.settings import TRUST_PARAMETERS
from alp_ros.learning.step import Event, Step
from alp_ros.model.domain import Domain
from alp_ros.model.edits import Edit
from alp_ros.model.expectation import expected_readings
from alp_ros.model.formula import all_of
from alp_ros.model.goals import goal_for
from alp_ros.model.names import split_call
from alp_ros.model.news import News, read_news, retirement, values_named, with_objects
from alp_ros.model.observation import HEADING, Observation, Reading
from alp_ros.model.outcomes import likeliest
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import Value, find
from alp_ros.model.variables import State, Variables
from alp_ros.planning.experience import Experience
from alp_ros.planning.exploration import Advice, Explorer
from alp_ros.planning.halts import Halt, halts, with_halts

_QUIET_STEPS = 10  # for each known action


class Learner:
    """Learns a planning domain from one observation after each action."""

    _last_plan: tuple[str, Sequence[str]] = "", ()
    """With its goal. It is no part of the model, and only keeps the next plan from being worse."""

    def __init__(self, config: Config) -> None:
        require(config, Config, "Learner.from_config takes a path; Learner itself needs a Config")
        self._prior = config
        self._preset = _make_preset(config)
        self._actions = list(config.domain.actions)
        self._lengths = configured_lengths(config.domain)
        self._experience = Experience(config.domain)
        self._steps = self._last_new_action = 0
        self._domain: Domain | None = None

    @classmethod
    def from_config(cls, config: str | os.PathLike[str], **learning: Any) -> Learner:
        """Start from a config file, or a shipped one by name. Keywords override `learning`."""
        require(config, str | os.PathLike, "a config must be a path or a shipped one's name")
        loaded = load_config(os.fsdecode(config))
        return cls(dataclasses.replace(loaded, learning=loaded.learning.replace(**learning)))

    @staticmethod
    def from_store(model: str | os.PathLike[str]) -> Learner:
        """Go on from a store, or the folder that holds one. Nothing is ever written to it."""
        from alp_ros.store.lookup import stored_learner  # here, since a store holds a Learner

        require(model, str | os.PathLike, "a store must be a path")
        return stored_learner(os.fsdecode(model))

    def observe(
        self,
        action: str | None,
        readings: Mapping[str, Reading | None],
        *,
        failed: bool = False,
        aborted: bool = False,
        seconds: float | None = None,
    ) -> Step:
        """Learn from the readings after an action, or from a first look where it is None.

        A missing, NaN or infinite reading is left out. A failed action moves the state and
        teaches no rule. So does an aborted one, which also counts as a try that did not work.
        Input that is refused changes nothing.
        """
        intake = Intake(self._prior.domain, self._preset, self._lengths)
        observation = intake.observation(action, readings, failed, aborted, seconds)
        if action is not None:
            self._note_name(action)
        self._lengths.update(intake.lengths)
        for domain, name in intake.objects:
            self._preset.add_object(domain, name)
        before = self.state
        step = learn_step(self._preset, observation, self._steps)
        self._steps += 1
        self._domain = None
        if step.edits:
            self._experience.follow(self._preset.variables())
        self._experience.note(before, observation, step)
        return step

    def run(self, act: Callable[[str], Mapping[str, Reading | None]], steps: int) -> Iterator[Step]:
        """Explore for at most `steps` actions. `act` carries one out and returns the readings."""
        if not callable(act):
            raise refusal("act must be a function that carries out an action", act)
        require(steps, Integral, "steps must be a whole number")
        return self._run(act, steps)

    def values(self, variable: str) -> list[int]:
        """The variable's confirmed values."""
        return list(self._preset.values(self._domain_of(variable)))

    def successor(self, state: State, action: str) -> dict[str, Any]:
        """The likeliest state to follow, by the published rules."""
        return _plain(self.domain.successor(self._whole(state), self._known_action(action)))

    def outcomes(self, state: State, action: str) -> list[tuple[float, dict[str, Any]]]:
        """Each state that can follow with its chance, likeliest first."""
        found = self.domain.outcomes(self._whole(state), self._known_action(action))
        return [(chance, _plain(after)) for chance, after in found]

    def expected_readings(self, state: State) -> dict[str, Reading]:
        """The typical reading of each sensor that these variables settle."""
        return expected_readings(self.domain, self._whole(state))

    def arguments(self, action: str) -> dict[str, Reading]:
        """The goal that asks for an action such as `go(3)`, as readings such as `to.x`.

        It is the goal that is remembered for that place. With none, it is what is read there.
        """
        domain = self.domain
        name, scope = domain.bind(self._known_action(action), self.state)
        found = {}
        for parameter, values in domain.parameters.get(name, {}).items():
            value = scope.arguments[parameter]
            if value is None or value not in domain.variables.domains[values]:
                raise AlpError(f"{parameter} of {action} is not a confirmed {values}")
            goal = domain.goals.get(values, {}).get(value, {})
            if goal.keys() <= {HEADING}:
                goal = goal_for(domain, values, value, self.state)
            found.update({f"{parameter}.{sensor}": reading for sensor, reading in goal.items()})
        return found

    def plan(self, goal: str, keep: str | Sequence[str] | None = None) -> list[str] | None:
        """Actions that reach the goal from here: none if it holds, None if no plan is known.

        `keep` adds to the config's. Where that is why no plan is known, a warning is logged.
        """
        from alp_ros.model.parser import parse_formula
        from alp_ros.planning.keep import also_keeping
        from alp_ros.planning.replay import steadier
        from alp_ros.planning.search import find_plan, keep_obstacle

        require(goal, str, 'a goal must be a formula such as "robot = 2"')
        kept: Any = keep if isinstance(keep, list | tuple) else [] if keep is None else [keep]
        for text in kept:
            require(text, str, 'keep must be a formula such as "battery >= 15", or a list of them')
        domain = also_keeping(with_halts(self.domain, self.halts()), kept)
        task = domain, self.state, parse_formula(goal, domain.variables)
        if (plan := find_plan(*task)) is None and (obstacle := keep_obstacle(*task)):
            logging.getLogger(__name__).warning("no plan is known: %s", obstacle)
        if plan and self._last_plan[0] == goal:
            plan = steadier(*task, plan, self._last_plan[1])
        self._last_plan = goal, tuple(plan or ())
        return plan

    def tell(self, news: str) -> None:
        """Set some variables, as in `at(p9) = 2 and not held(p9)`. It teaches no rule.

        An object that is not known yet is added. News that is refused changes nothing.
        """
        self.take_news(self.checked_news(news))

    def retire(self, name: str) -> None:
        """Take an object out of the state. What it has taught stays."""
        for edit in self.checked_retirement(name):
            self.edit(edit)

    def goal_from(self, readings: Mapping[str, Reading | None], about: str | None = None) -> str:
        """A formula for what these readings alone would show. It changes nothing.

        With `about` it has only that object's facts. An object need not be known yet.
        """
        from alp_ros.model.perceived import perceived

        require(about, str | None, "about must be an object's name")
        intake = Intake(self._prior.domain, self._preset, self._lengths)
        clean = intake.observation(None, readings, False, False, None).readings
        variables = with_objects(self._preset.variables(), intake.objects)
        parts = perceived(self._preset.sensors(), variables, clean)
        if about is not None:
            own = set(values_named(about, variables.names))
            parts = [part for part in parts if own.intersection(find(Value, part))]
        if not parts:
            raise AlpError(f"these readings show nothing{'' if about is None else f' of {about}'}")
        return Speller(variables).formula(all_of(parts))

    def explore(self) -> str:
        """The action to try next: the first on the way to what is least known."""
        if self._preset.settings.exploration == "random":
            return self._explorer().at_random(self._preset.state)
        return self._explorer().choose(self._preset.state)

    def is_explored(self) -> bool:
        """Whether little is left to learn in the states that the rules can reach from here."""
        return self.advice().explored

    # The rest serves the package's own nodes, commands and store, and is not a public interface.

    @property
    def steps(self) -> int:
        return self._steps

    @property
    def state(self) -> dict[str, Any]:
        return dict(self._preset.state)

    @property
    def confidence(self) -> dict[str, float]:
        return dict(self._preset.confidence)

    @property
    def variables(self) -> Variables:
        """Those of `domain`, without the cost of building it."""
        return self._preset.variables()

    @property
    def domain(self) -> Domain:
        """The learned domain. Building it takes time in proportion to its size."""
        if self._domain is None:
            self._domain = self._preset.domain()
        return self._domain

    @property
    def config(self) -> Config:
        """The learned domain with the sensing and learning sections: the next run's prior."""
        return dataclasses.replace(self._prior, domain=self.domain, learning=self._preset.settings)

    def halts(self) -> list[Halt]:
        """Where the robot is, if that is no confirmed place."""
        seen, state, variables = self._experience, self._preset.state, self._preset.variables()
        are_known = (state[name] in (None, *variables.values(name)) for name in variables.plain)
        if not self._prior.domain.parameters or all(are_known):  # so no rules need be published
            return []
        return list(halts(self.domain, state, seen.failed, seen.readings))

    def advice(self) -> Advice:
        """`explore` and `is_explored` from one search."""
        advice = self._explorer().advise(self._preset.state)
        is_random = self._preset.settings.exploration == "random"
        return advice._replace(action=self.explore()) if is_random else advice

    def rivals(self) -> list[tuple[State, float]]:
        """The last step's likeliest states with their chances, best first."""
        return self._preset.rivals()

    def frozen_sensors(self) -> set[str]:
        return self._preset.frozen_sensors()

    def tune(self, **trust: float) -> None:
        """Change alpha, beta, delta or epsilon from the next step on."""
        for key in trust:
            if key not in TRUST_PARAMETERS:
                raise AlpError(f"{key!r} cannot be tuned; {suggest(key, TRUST_PARAMETERS)}")
        self._preset.settings = self._preset.settings.replace(**trust)

    def edit(self, edit: Edit) -> None:
        """Name, merge or retire a value between two steps. The caller has checked a name."""
        self._preset.edit(edit)
        if edit.kind == "retire" and edit.name:  # the preset knows it only by its number
            plain, events = Event.of(dataclasses.replace(edit, name=None)), self._preset.events
            events[:] = [Event.of(edit) if event == plain else event for event in events]
        self._experience.follow(self._preset.variables())
        self._domain = None

    def checked_news(self, text: str) -> News:
        require(text, str, 'news must be a formula such as "at(p9) = 2"')
        stated = dataclasses.replace(self._outline(), constraints=self._preset.stated_constraints())
        news = read_news(text, stated, self._preset.state)
        intake = Intake(self._prior.domain, self._preset, self._lengths)
        intake.objects = dict.fromkeys(news.objects)
        intake.check_room(text)
        return news

    def take_news(self, news: News) -> None:
        for domain, name in news.objects:
            self._preset.add_object(domain, name)
        self._preset.tell({v: value for v, value in news.values.items() if v in self._preset.state})
        self._experience.follow(self._preset.variables())
        self._domain = None

    def checked_retirement(self, name: str) -> list[Edit]:
        require(name, str, "an object goes by its name")
        return retirement(name, self._outline())

    def name_value(self, domain: str, value: int, name: str) -> None:
        self.edit(Edit("name", domain, value, name=name))

    def snapshot(self) -> dict[str, Any]:
        """Plain JSON data from which a learner with the same config carries on identically."""
        parts = self._preset, self._experience, self._actions, self._lengths
        steps = {"steps": self._steps, "last_new_action": self._last_new_action}
        return {**steps, "parts": snapshot.encode(parts, self._prior.domain)}

    @classmethod
    def restore(cls, config: Config, saved: dict[str, Any]) -> Learner:
        learner = cls.__new__(cls)
        learner._prior, learner._steps, learner._domain = config, saved["steps"], None
        learner._last_new_action = saved["last_new_action"]
        parts = snapshot.decode(saved["parts"], config.domain)
        learner._preset, learner._experience, learner._actions, learner._lengths = parts
        settings = learner._preset.settings
        learner._preset.settings = settings.replace(exploration=config.learning.exploration)
        return learner

    @classmethod
    def take_over(cls, model: Config, steps: int) -> Learner:
        """Go on from what another learner published. Until it learns, it publishes just that."""
        learner = cls(model)
        learner._steps, learner._domain = steps, model.domain
        return learner

    def recall(self, before: State, observation: Observation, step: Step, today: State) -> None:
        """Take note of an earlier learner's step, so that exploration and reviews need not start
        over. `today` is its state in the present values."""
        self._experience.note(before, observation, step)
        intake = Intake(self._prior.domain, self._preset, self._lengths)
        plain = {n: r for n, r in observation.readings.items() if n in self._prior.domain.sensors}
        clean = intake.observation(None, plain, observation.failed, False, None)
        self._lengths.update(intake.lengths)
        self._preset.recall(dataclasses.replace(clean, action=observation.action), today)

    def _run(
        self, act: Callable[[str], Mapping[str, Reading | None]], steps: int
    ) -> Iterator[Step]:
        for _ in range(steps):
            action = self.explore()
            readings = act(action)
            if not hasattr(readings, "items"):
                raise refusal("act must return the readings as a mapping by sensor", readings)
            yield self.observe(action, readings)

    def _outline(self) -> Domain:
        """The prior with today's values, which costs far less than the learned domain."""
        return dataclasses.replace(self._prior.domain, variables=self._preset.variables())

    def _explorer(self) -> Explorer:
        # Seeded afresh, so that asking changes nothing and a resumed run chooses alike.
        shuffler = random.Random(f"{self._preset.settings.seed} {self._steps}")
        precaution = None
        if self._prior.domain.keep:
            from alp_ros.planning.precaution import Precaution

            precaution = Precaution(self.domain, self.state, self._experience.swings)
        return Explorer(self._experience, self._actions, self._predict, shuffler, precaution)

    def _predict(self, state: State, action: str) -> State:
        return likeliest(state, self._preset.draws(state, action))

    def _domain_of(self, variable: str) -> str:
        variables = self._preset.variables()
        if not isinstance(variable, str) or variable not in variables.domain_of:
            if variable in variables.in_state:
                raise AlpError(f"{variable} is a number, and so has no list of values")
            hint = suggest(str(variable), variables.in_state)
            raise AlpError(f"{variable!r} is not a variable; {hint}")
        return variables.domain_of[variable]

    def _whole(self, state: State) -> dict[str, Any]:
        """What the state leaves out is not known."""
        require(state, Mapping, "a state must be a mapping from variables to values")
        for variable, value in state.items():
            if variable in self._preset.variables().ground_numbers:
                is_number = isinstance(plain(value), Real) and math.isfinite(value)
                if value is not None and not is_number:
                    raise refusal(f"{variable!r} must be a finite number or None", value)
                continue
            self._domain_of(variable)
            if value is not None:
                require(plain(value), Integral, f"{variable!r} must be a value's number or None")
        return {variable: plain(state.get(variable)) for variable in self._preset.state}

    def _known_action(self, action: str) -> str:
        require(action, str, "an action must be a name")
        if (name := self._name_of(action)) not in self._actions:
            raise AlpError(f"{action!r} is not an action; {suggest(str(action), self._actions)}")
        intake = Intake(self._prior.domain, self._preset, self._lengths)
        if intake.action(action) in self._prior.domain.parameters:
            raise AlpError(f"{name} needs its arguments here, as in {name}(0)")
        for domain, new in intake.objects:
            raise AlpError(f"in {action!r}, {new} is not a known {domain}")
        return action

    def _name_of(self, action: str) -> str:
        name = split_call(action)[0]
        return name if name in self._prior.domain.parameters else action

    def add_action(self, action: object) -> None:
        if isinstance(action, str) and self._name_of(action) in self._actions:
            return
        name = Intake(self._prior.domain, self._preset, self._lengths).action(action)
        if len(self._actions) >= limits.ACTIONS:
            raise AlpError(f"cannot add action {action!r}: the limit is {limits.ACTIONS} actions")
        self._actions.append(name)
        self._preset.add_action(name)
        self._preset.events.append(Event("action_added", f"new action {name}", name))

    def _note_name(self, action: str) -> None:
        """A new name after many steps with none is more likely a slip than a new skill."""
        if self._name_of(action) not in self._actions:
            known, quiet = list(self._actions), self._steps - self._last_new_action
            self.add_action(action)
            self._last_new_action = self._steps
            if known and quiet >= _QUIET_STEPS * len(known):
                text = f"{action} is heard for the first time, after {quiet} steps of known actions"
                text += f"; if it is a slip, {suggest(action, known)}"
                self._preset.events.append(Event("action_heard_once", text, action, 1))


def _plain(state: State) -> dict[str, Any]:
    """Each number as Python's own float, which any library can store."""
    return {name: float(v) if isinstance(v, float) else v for name, v in state.items()}


def _make_preset(config: Config) -> Preset[Any]:
    if config.learning.preset == "paper":
        from alp_ros.learning.paper.preset import PaperPreset

        return PaperPreset(config.domain, config.learning)
    from alp_ros.learning.robust.learner import RobustPreset
    from alp_ros.learning.robust.mishaps.frozen import Repeats

    sources = config.sensing.sources.items()
    unheard = {name: source.unheard for name, source in sources if source.unheard is not None}
    held = {name for name, source in sources if source.hold}
    return RobustPreset(config.domain, config.learning, Repeats(unheard, held))
