"""The views of the whole model: ~/domain, ~/pddl and ~/markers.

They cost time in proportion to the model's size. So the learning thread only takes a frozen copy,
between steps and within a share of its time, and the executor's thread writes that copy out.
"""

from __future__ import annotations

import json
import time
from contextlib import ExitStack
from typing import NamedTuple

from rclpy.node import Node
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from alp_ros.formats.config import Config, config_to_data
from alp_ros.learner import Learner
from alp_ros.model.variables import State
from alp_ros.nodes.learner.diagnostics import Health
from alp_ros.nodes.learner.markers import DomainMarkers
from alp_ros.nodes.runtime import LATCHED, add_publisher
from alp_ros.planning.pddl import Pddl

# The rest between two copies, as a multiple of what the last one cost.
_REST_AFTER_REVISION = 4
_REST_OTHERWISE = 100  # only the counts, the densities and the state have changed
_LEAST_REST_OTHERWISE = 1.0  # seconds


class _Picture(NamedTuple):
    config: Config
    state: State
    step: int | None


class DomainTopics:
    def __init__(self, node: Node, resources: ExitStack, learner: Learner, health: Health) -> None:
        self._learner, self._health = learner, health
        self._domain = add_publisher(node, resources, String, "~/domain", LATCHED)
        self._pddl = add_publisher(node, resources, String, "~/pddl", LATCHED)
        self._markers = add_publisher(node, resources, MarkerArray, "~/markers", LATCHED)
        self._handover = node.create_guard_condition(self.write_out)
        resources.callback(node.destroy_guard_condition, self._handover)
        self._changed = self._revised = self._moved = False
        self._copied_at = self._copying_cost = self._writing_cost = 0.0
        self._picture: _Picture | None = None
        self._written: Config | None = None
        self._pddl_view: tuple[Pddl, str] | None = None
        self._marker_view: DomainMarkers | None = None

    @property
    def config(self) -> Config:
        """The last copy of the model: the one that is published, or is about to be."""
        assert self._picture is not None
        return self._picture.config

    def note_change(self, revised: bool) -> None:
        """`revised` is for a change of values, rules or constraints."""
        self._changed = self._moved = True
        self._revised |= revised

    def refresh(self) -> None:
        """On the learning thread: hand over whatever is due."""
        assert self._picture is not None
        if self._picture.config is self._written and self._copy_is_due():
            self._hand_over(self._copy())
        elif self._moved and (
            self._pddl.get_subscription_count() or self._markers.get_subscription_count()
        ):
            self._hand_over(self._picture.config)

    def refresh_now(self) -> None:
        """On the learning thread, after news: a plan may be waiting for its objects."""
        self._hand_over(self._copy())

    def publish_now(self) -> None:
        """On the executor's thread, while the learning thread is stopped."""
        self.refresh_now()
        self.write_out()

    def _copy_is_due(self) -> bool:
        cost = self._copying_cost + self._writing_cost
        rested = time.monotonic() - self._copied_at
        if self._revised:
            return rested >= _REST_AFTER_REVISION * cost
        return self._changed and rested >= max(_REST_OTHERWISE * cost, _LEAST_REST_OTHERWISE)

    def _copy(self) -> Config:
        self._changed = self._revised = False
        began = time.thread_time()
        config = self._learner.config
        self._copying_cost, self._copied_at = time.thread_time() - began, time.monotonic()
        return config

    def _hand_over(self, config: Config) -> None:
        steps = self._learner.steps
        self._picture = _Picture(config, self._learner.state, steps - 1 if steps else None)
        self._moved = False
        self._handover.trigger()

    def write_out(self) -> None:
        """On the executor's thread: publish what was last handed over."""
        picture = self._picture
        assert picture is not None
        if picture.config is not self._written:
            began = time.thread_time()
            self._write_domain(picture.config)
            self._write_state(picture)
            self._writing_cost, self._written = time.thread_time() - began, picture.config
        else:
            self._write_state(picture)

    def _write_domain(self, config: Config) -> None:
        self._pddl_view = self._marker_view = None
        with self._health.watching("domain"):
            self._domain.publish(String(data=json.dumps(config_to_data(config))))
        with self._health.watching("pddl"):
            pddl = Pddl(config.domain)
            self._pddl_view = pddl, pddl.domain_text()
        with self._health.watching("markers"):
            self._marker_view = DomainMarkers(config)

    def _write_state(self, picture: _Picture) -> None:
        if self._pddl_view:
            pddl, domain = self._pddl_view
            with self._health.watching("pddl"):
                problem = pddl.problem_text(picture.state)
                operators = pddl.operators(picture.state)
                texts = {"domain": domain, "problem": problem, "operators": operators}
                self._pddl.publish(String(data=json.dumps({"step": picture.step, **texts})))
        if self._marker_view:
            with self._health.watching("markers"):
                self._markers.publish(self._marker_view.draw(picture.state))
