"""All that `configure` makes: messages in, through the assembler and the store, to the topics.

One thread runs it, apart from the executor, so that neither waits for the other. The executor's
thread touches it only while that thread is stopped, and so nothing is locked.
"""

from __future__ import annotations

import math
import threading
import time
import traceback
from collections.abc import Iterator, Mapping
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.formats.config import Config
from alp_ros.formats.config.naming import checked_names, domain_meant
from alp_ros.learner import Learner
from alp_ros.learning.settings import TRUST_PARAMETERS
from alp_ros.learning.step import Step
from alp_ros.model.names import split_call, unquoted
from alp_ros.model.observation import Observation, Reading
from alp_ros.nodes.learner.diagnostics import Health
from alp_ros.nodes.learner.domain_topics import DomainTopics
from alp_ros.nodes.learner.gate import Gate
from alp_ros.nodes.learner.intake import Intake
from alp_ros.nodes.learner.latest_readings import LatestReadings
from alp_ros.nodes.learner.news import EVENT_KINDS, NEWS_TOPICS, RETIRE, TELL, NewsQueue
from alp_ros.nodes.learner.receipts import Receipts
from alp_ros.nodes.learner.step_topics import StepTopics
from alp_ros.planning.halts import with_halts
from alp_ros.sensing.assembler import Sensed
from alp_ros.sensing.completions import SECOND
from alp_ros.sensing.installed import InstalledTypes
from alp_ros.sensing.reported import ReportedAssembler
from alp_ros.sensing.reports import REPORTS
from alp_ros.sensing.spec import STRING
from alp_ros.store import Store, StoreError

_CHORE_SECONDS = 0.2
_NEWS_PATIENCE = 3.0  # seconds beyond a window, after which the clock must have stopped
_LEAP = 60 * SECOND  # of a simulated clock, in one tick: another recording has begun


class Unstored:
    """In the store's place where there is no `model`."""

    def __init__(self, config: Config) -> None:
        self.learner = Learner(config)
        self.tune, self.name_value = self.learner.tune, self.learner.name_value
        self.tell, self.retire = self.learner.tell, self.learner.retire

    def observe(self, observation: Observation, time: float | None) -> Step:
        return self.learner.observe(**vars(observation))

    def checkpoint_if_due(self) -> None:
        pass


class Pipeline:
    """It listens while inactive too, to know of held values and of goals that ended then."""

    def __init__(
        self,
        node: Node,
        resources: ExitStack,
        config: Config | None,
        model: str,
        min_confidence: float,
    ) -> None:
        if config is None:
            with Store.read(model) as stored:
                sensed = stored.config
        else:
            sensed = config
        if not sensed.sensing.sources:
            raise AlpError("no sensor has a source; give each a topic, a type and a field")
        types = InstalledTypes(deserialize_message)
        self._assembler = ReportedAssembler(sensed.sensing, sensed.domain.sensors, types)
        wanted = (*self._assembler.subscriptions, *NEWS_TOPICS)
        self._intake = Intake(node, resources, wanted, types, sensed.sensing.window)
        self._decode_news = types.decoder(STRING)
        self._longest_step = sensed.sensing.settle + sensed.sensing.window + _NEWS_PATIENCE
        # Opened once all else has been checked, so that a refused config leaves no file behind.
        self._store = (
            resources.enter_context(Store.open(model, config)) if model else Unstored(sensed)
        )
        learner = self._store.learner
        learned = learner.config
        self._assembler.know(learned.domain.variables)
        self._assembler.spell_as(learned.domain)
        self._latest = LatestReadings(learned, types)

        self.on_sim_time = self._intake.sim_clock is not None
        self.trust = {name: getattr(learned.learning, name) for name in TRUST_PARAMETERS}
        kept = f"{learner.steps} steps in {model}" if model else "no model, so nothing is stored"
        self.summary = f"the {learned.learning.preset} learner, with {kept}"
        self.health = Health(node.get_logger(), sensed.sensing, model, learner.steps)
        self._step_topics = StepTopics(node, resources, learner, self.health)
        self._domain_topics = DomainTopics(node, resources, learner, self.health)
        self._receipts = Receipts(node, resources, learner, self.health, model)
        self._news = NewsQueue(
            self._apply_news, self._publish_after_news, self._step_topics, node.get_logger()
        )
        self._min_confidence = min_confidence
        self._confidence: Mapping[str, float] = {}
        self._readings: Mapping[str, Reading] = {}
        """These two are the last step's."""
        self._active = False
        self._may_have_moved = learner.steps > 0
        """Since the last step, or since the config's initial state."""
        self._follows_last_step = True
        self._next_chores = 0.0
        self._time = math.inf
        self._start()
        resources.callback(self._stop)

    def activate(self) -> None:
        with self._paused():
            if self._may_have_moved:
                self._assembler.restart()
                self._readings = {}
            if report := self._receipts.under_way:
                self._assembler.resume(report)
            self._domain_topics.publish_now()
            self._receipts.publish()
            self._active = True

    def deactivate(self) -> None:
        with self._paused():
            self._active, self._may_have_moved = False, True
            self._domain_topics.publish_now()

    def tune(self, trust: Mapping[str, float]) -> None:
        if changes := {name: value for name, value in trust.items() if value != self.trust[name]}:
            with self._paused():
                try:
                    self._store.tune(**changes)
                except StoreError as error:  # the change holds, and is written with the next step
                    self.health.fault("store", str(error))
                self.trust.update(changes)
                self._domain_topics.note_change(revised=True)

    def name_value(self, subject: str, word: str, name: str) -> tuple[str, int]:
        """Gives the domain and the value. With no word, it is the one that `subject` has now."""
        with self._paused():
            learner = self._store.learner
            variables = learner.domain.variables
            domain = domain_meant(subject, variables)
            word = word or str(self._present_value(subject))
            ((value, _),) = checked_names([(word, name)], domain, variables).items()
            if (old := variables.names.get(domain, {}).get(value, name)) != name:
                self._refuse_if_in_use(domain, old)
            try:
                self._store.name_value(domain, value, name)
            except StoreError as error:  # the name holds, and is written with the next step
                self.health.fault("store", str(error))
            self._step_topics.note_names()
            self._follow_objects()
            self._domain_topics.publish_now()
        return domain, value

    def hear_news(self, topic: str, text: str) -> str:
        """As if it came on that topic now. It returns once the state and the domain are out."""
        with self._paused():
            answer = self._news.add(topic, text)
            if not self._assembler.is_reading:
                self._news.take()
                self._news.answer()
        wait([answer], self._longest_step)
        with self._paused():
            if answer.cancel():
                raise AlpError("a step is still waiting for its readings; is the clock running?")
            self._news.answer()
            self._domain_topics.write_out()
        return answer.result()

    @contextmanager
    def frozen_copy(self) -> Iterator[tuple[Config, Store | None]]:
        """The model and its history as they are now. Learning goes on while they are used."""
        with ExitStack() as resources:
            with self._paused():
                model, store = self._store.learner.config, None
                if isinstance(self._store, Store):
                    store = resources.enter_context(Store.read(self._store.path))
            yield model, store

    def _present_value(self, variable: str) -> int:
        learner = self._store.learner
        if variable not in learner.state:
            raise AlpError(f"{variable} is a domain; give a value, or else a variable")
        if (value := learner.state[variable]) not in learner.values(variable) or value is None:
            raise AlpError(f"{variable} has no confirmed value now; ask again after more steps")
        return int(value)

    def _refuse_if_in_use(self, domain: str, old: str) -> None:
        """A name that is heard after it has gone would be taken for a new object."""
        sensors = self._store.learner.domain.sensors.values()
        if any(domain in sensor.parameters.values() for sensor in sensors):
            raise AlpError(f"{old} cannot be renamed, since a sensor knows it by that name")
        if self._receipts.under_way:
            raise AlpError(f"{old} cannot be renamed while an action is under way")

    @contextmanager
    def _paused(self) -> Iterator[None]:
        self._stop()
        try:
            yield
        finally:
            self._start()

    def _start(self) -> None:
        self._running = True
        self._thread = threading.Thread(target=self._run, name="learning")
        self._thread.start()

    def _stop(self) -> None:
        """Whatever arrived before this call is dealt with first."""
        self._running = False
        self._intake.interrupt()
        self._thread.join()

    def _run(self) -> None:
        running = True
        while running:
            running = self._running
            try:
                self._take_messages()
                self._assembler.decode_ahead()
                self._do_chores_if_due()
            except Exception as error:  # a fault of ours, which the next step may be free of
                self._follows_last_step = False
                self.health.fault("learning", repr(error), traceback.format_exc())
            if self._running:
                self._intake.wait(self._assembler.deadline, _CHORE_SECONDS)

    def _take_messages(self) -> None:
        assembler, arrivals = self._assembler, self._intake.take()
        overrun = self._intake.lost_completions
        for now, topic, data in arrivals:
            if self.on_sim_time and now > self._time + _LEAP:
                assembler.jumps += 1
                assembler.finish()
            self._time = now
            self._latest.feed(now, topic, data)
            if topic == REPORTS and not self._active:
                continue  # with no receipt, the executive sends nothing
            if topic is None or topic in (TELL, RETIRE):
                assembler.advance(now)
            else:
                assembler.feed(now, topic, data)
            if (overrun or not self._active) and (topic or assembler.ready):
                self._may_have_moved = True
                assembler.ready.clear()
            while assembler.ready:
                self._news.answer()
                self._learn(assembler.ready.popleft())
                if not assembler.ready:  # or a later step would have a retired object as unheard
                    self._news.take()
                self._do_chores_if_due()
            if topic in (TELL, RETIRE):
                self._news.add(topic, self._decode_news(data).data)
            if not assembler.is_reading:
                self._news.take()
            if topic == REPORTS and assembler.report is not None:
                self._news.answer()  # the gate goes by the published domain
                self._receipts.hear(assembler.report, self._gate)
        self._news.answer()
        if overrun:
            assembler.restart()
            self.health.refused(
                f"{limits.PENDING_COMPLETIONS} completions were waiting, which is the limit, so "
                "they were dropped; end actions less often"
            )

    def _apply_news(self, topic: str, text: str) -> str:
        if not self._active:
            raise AlpError("the learner is not active")
        report = self._receipts.under_way
        if topic == RETIRE and report and text in map(unquoted, split_call(report.action)[1]):
            raise AlpError(f"{text} cannot be retired while {report.action} is under way")
        said = f"{EVENT_KINDS[topic]} {text}"
        try:
            (self._store.tell if topic == TELL else self._store.retire)(text)
        except StoreError as error:  # it holds, and is written with the next step
            self.health.fault("store", str(error))
            said += ", but that is not on disk yet"
        self._follow_objects()
        self._confidence = self._store.learner.confidence
        if not self.health.has_fault("store"):
            self._step_topics.publish_news(said)
        return said

    def _publish_after_news(self) -> None:
        if not self.health.has_fault("store"):
            self._domain_topics.refresh_now()
            self._receipts.publish()

    def _follow_objects(self) -> None:
        self._assembler.know(self._store.learner.variables)
        self.health.keep_frozen(self._store.learner.frozen_sensors())

    def _gate(self, action: str) -> Gate:
        learner, config = self._store.learner, self._domain_topics.config
        latest = self._latest.read(config.domain.variables, self._intake.trouble)
        frozen, domain = learner.frozen_sensors(), config.domain
        # Only plans are kept from acting at a halt, and exploration may.
        domain = replace(with_halts(domain, learner.halts()), forbidden=domain.forbidden)
        return Gate(
            replace(config, domain=domain),
            action,
            learner.state,
            self._confidence,
            self._min_confidence,
            at_last_step=self._readings,
            latest={name: reading for name, reading in latest.items() if name not in frozen},
            is_first=learner.steps == 0,
        )

    def _learn(self, sensed: Sensed) -> None:
        began = time.perf_counter()
        observation = sensed.observation
        if not self._follows_last_step:
            observation = Observation(None, observation.readings)
        self._follows_last_step, self._readings = True, {}
        try:
            step = self._store.observe(observation, sensed.time)
        except StoreError as error:  # it is learned, but only what is on disk may be published
            self.health.fault("store", str(error))
            return
        except AlpError as error:  # an action past a limit, which has moved the robot all the same
            self.health.refused(str(error))
            self._follows_last_step = False
            if observation.action is not None:
                self._learn(sensed)
            return
        self._confidence, self._readings = step.confidence, observation.readings
        if step.edits:
            self._follow_objects()
        if self.health.has_fault("store"):
            self._publish_steps_held_back(step.number)
        self._step_topics.publish(step, sensed.time, observation)
        if report := self._assembler.answered_by(sensed):
            self._receipts.answer(report, self._assembler.fallen_silent())
        self.health.stepped(step, observation, time.perf_counter() - began)
        self._domain_topics.note_change(any(event.kind != "surprise" for event in step.events))
        if not self._assembler.ready:
            self._step_topics.advise()
            self._domain_topics.refresh()
            self._store.checkpoint_if_due()

    def _publish_steps_held_back(self, until: int) -> None:
        assert isinstance(self._store, Store)
        for record in self._store.history(self.health.steps):
            if record.step.number < until:
                self._step_topics.publish(record.step, record.time, record.observation)
        self._domain_topics.note_change(revised=True)

    def _do_chores_if_due(self) -> None:
        if time.monotonic() < self._next_chores:
            return
        self._next_chores = time.monotonic() + _CHORE_SECONDS
        self._intake.follow_publishers()
        self.health.examine(self._assembler, self._intake)
        if self._active and not self.health.has_fault("store"):
            self._step_topics.advise()
            self._domain_topics.refresh()
