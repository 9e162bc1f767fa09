"""The lifecycle node `alp`: its parameters, and what each transition does."""

from __future__ import annotations

from contextlib import ExitStack

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.parameter import Parameter

from alp_ros.errors import AlpError
from alp_ros.formats.config import load_config
from alp_ros.learning.settings import TRUST_PARAMETERS
from alp_ros.nodes import runtime, typed
from alp_ros.nodes.learner.bond import Bond
from alp_ros.nodes.learner.diagnostics import Diagnostics
from alp_ros.nodes.learner.lifecycle import ManagedNode
from alp_ros.nodes.learner.pipeline import Pipeline

_DIAGNOSTICS_SECONDS = 1.0
_TRUSTED = {
    "alpha": "the rules",
    "beta": "the densities",
    "delta": "the prediction, against the sensors",
    "epsilon": "the known values being enough",
}


class LearnerNode(ManagedNode):
    def __init__(self) -> None:
        super().__init__("alp")
        self._pipeline: Pipeline | None = None
        self._resources = ExitStack()
        self._bond = Bond(self)
        self._diagnostics = Diagnostics(self)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # so that a paused /clock is reported
        self.create_timer(_DIAGNOSTICS_SECONDS, self._report, clock=steady)

        runtime.declare(self, "config", "", "A config file, or a shipped one", read_only=False)
        runtime.declare(
            self, "model", "", "The store's path; empty stores nothing", read_only=False
        )
        autostart = runtime.declare(self, "autostart", False, "Configure and activate at the start")
        self._min_confidence = runtime.declare(
            self, "min_confidence", 0.75, "The least that a command may rest on", low=0, high=1
        )
        export_root = runtime.declare(self, "export_root", ".", "Where ~/export may write")
        self._overrides: dict[str, object] = {}
        """The trust parameters that the user set. The others show the config's values."""
        self._showing_config = False
        for name in TRUST_PARAMETERS:
            text = f"Trust in {_TRUSTED[name]}, from 0 to 1; the config's value unless set"
            descriptor = ParameterDescriptor(description=text, dynamic_typing=True)
            if (given := self.declare_parameter(name, None, descriptor).value) is not None:
                self._overrides[name] = given
        runtime.on_set_parameters(self, self._accept)

        if typed.IS_INSTALLED:
            from alp_ros.nodes.learner.services import Services

            Services(self, lambda: self._pipeline, export_root)
        if autostart:
            self.start_up()

    def configure(self) -> None:
        trust = _checked_trust(self._overrides)
        config, model = (self.get_parameter(name).value for name in ("config", "model"))
        if not config and not model:
            remedy = "a config file, or a shipped one such as rpc_flat"
            raise AlpError(f"there is no config; set the parameter config to {remedy}")
        with ExitStack() as resources:
            loaded = load_config(config) if config else None
            pipeline = Pipeline(self, resources, loaded, model, self._min_confidence)
            pipeline.tune(trust)
            self._show_config(pipeline.trust)
            self._pipeline, self._resources = pipeline, resources.pop_all()
        self.get_logger().info(f"configured: {pipeline.summary}")

    def activate(self) -> None:
        assert self._pipeline is not None
        self._pipeline.activate()
        self._bond.form()
        self.get_logger().info("active")

    def deactivate(self) -> None:
        assert self._pipeline is not None
        self._pipeline.deactivate()
        self._bond.end()
        self.get_logger().info("inactive")

    def release(self) -> None:
        self._bond.end()
        self._pipeline = None
        self._resources.close()

    def _accept(self, parameters: list[Parameter]) -> None:
        if self._showing_config:
            return
        given = {parameter.name: parameter.value for parameter in parameters}
        trust = _checked_trust({name: given[name] for name in TRUST_PARAMETERS if name in given})
        # This callback runs before the others, and must not apply what one of them will refuse.
        for name in given.keys() & {"config", "model"}:
            runtime.checked(name, given[name], str)
        if self._pipeline is not None:
            if given.get("use_sim_time", self._pipeline.on_sim_time) != self._pipeline.on_sim_time:
                raise AlpError("use_sim_time can change only while the node is unconfigured")
            self._pipeline.tune(trust)
        self._overrides.update(trust)

    def _show_config(self, trust: dict[str, float]) -> None:
        self._showing_config = True
        try:
            self.set_parameters([Parameter(name, value=value) for name, value in trust.items()])
        finally:
            self._showing_config = False

    def _report(self) -> None:
        health = self._pipeline.health if self._pipeline else None
        self._diagnostics.publish(self.lifecycle_state, self.failure, health)


def _checked_trust(given: dict[str, object]) -> dict[str, float]:
    return {name: runtime.checked(name, value, float, 0, 1) for name, value in given.items()}
