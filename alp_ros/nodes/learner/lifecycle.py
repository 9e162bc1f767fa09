"""A lifecycle node that stays up, and says why a transition failed.

In rclpy an invalid request raises out of the executor, and an error in a transition is swallowed.
"""

from __future__ import annotations

import traceback
from collections.abc import Callable

from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn

from alp_ros.errors import AlpError
from alp_ros.formats.text import printable


class ManagedNode(LifecycleNode):  # type: ignore[misc]
    """A subclass supplies the four steps. An `AlpError` in one leaves the node where it was."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.failure = ""
        """Why the last transition failed. Empty if it succeeded."""
        service = next(each for each in self.services if each.srv_type is ChangeState)
        self._change_state, service.callback = service.callback, self._answer

    def configure(self) -> None:
        raise NotImplementedError

    def activate(self) -> None:
        raise NotImplementedError

    def deactivate(self) -> None:
        raise NotImplementedError

    def release(self) -> None:
        """Undo `configure`. It is called in any state, and may be called twice."""
        raise NotImplementedError

    @property
    def lifecycle_state(self) -> str:
        return str(self._state_machine.current_state[1])

    def start_up(self) -> None:
        if self.trigger_configure() == TransitionCallbackReturn.SUCCESS:
            self.trigger_activate()

    def on_configure(self, _: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("configure", self.configure)

    def on_activate(self, _: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("activate", self.activate)

    def on_deactivate(self, _: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("deactivate", self.deactivate)

    def on_cleanup(self, _: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("cleanup", self.release)

    def on_shutdown(self, _: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt("shutdown", self.release)

    def on_error(self, _: LifecycleState) -> TransitionCallbackReturn:
        """Back to unconfigured, from where the node can be tried again."""
        cause = self.failure
        outcome = self._attempt("recovery", self.release)
        self.failure = self.failure or cause
        return outcome

    def destroy_node(self) -> None:
        self.release()
        super().destroy_node()

    def _attempt(self, name: str, step: Callable[[], None]) -> TransitionCallbackReturn:
        try:
            step()
        except AlpError as error:
            self.failure = printable(f"{name} failed: {error}")
            self.get_logger().error(self.failure)
            return TransitionCallbackReturn.FAILURE
        except Exception as error:
            self.failure = printable(f"{name} failed: {error!r}")
            self.get_logger().error(f"{self.failure}\n{printable(traceback.format_exc())}")
            return TransitionCallbackReturn.ERROR
        self.failure = ""
        return TransitionCallbackReturn.SUCCESS

    def _answer(
        self, request: ChangeState.Request, response: ChangeState.Response
    ) -> ChangeState.Response:
        label_of = {
            number: label for number, label, *_ in self._state_machine.available_transitions
        }
        asked = request.transition.label or request.transition.id
        if asked in label_of or asked in label_of.values():
            return self._change_state(request, response)
        valid = ", ".join(label_of.values()) or "none"
        self.get_logger().warning(
            f"refused transition {asked!r}: the node is {self.lifecycle_state}; valid now: {valid}"
        )
        response.success = False
        return response
