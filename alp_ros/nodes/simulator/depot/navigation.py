"""The depot robot's navigation stack, as Nav2 looks from outside."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import Path
from rclpy.action import ActionClient

from alp_ros.nodes.runtime import LATCHED, RELIABLE
from alp_ros.nodes.simulator.base import STREAM_DEPTH, WorldNode
from alp_ros.nodes.simulator.depot.servers import Ending, Goal, InnerServer, serve
from alp_ros.sim.depot.site import Point
from alp_ros.sim.depot.world import Attempt, Depot, between
from alp_ros.sim.robot import FRAME

SERVER = "navigate_to_pose"

_REPLAN_SECONDS = 1.0  # as in Nav2's default behaviour tree
_UPDATE_METRES = 0.25  # AMCL's update_min_d
_POSES_IN_A_PLAN = 5


@dataclass
class _Trip:
    goal: Goal
    start: Point
    target: Point
    attempt: Attempt
    began: float
    has_path: bool
    planned: float = -math.inf


class Navigation:
    def __init__(
        self,
        node: WorldNode,
        depot: Depot,
        now: Callable[[], float],
        accepts: Callable[[], bool],
        on_change: Callable[[str, Ending | None], None],
    ) -> None:
        """`now` gives the depot's seconds. `on_change` hears of each ending, and of each move."""
        self._node, self._depot, self._now, self._on_change = node, depot, now, on_change
        self._trip: _Trip | None = None
        self._server = serve(node, NavigateToPose, SERVER, accepts, self._start)
        self._planner = InnerServer(node, "compute_path_to_pose")
        self._controller = InnerServer(node, "follow_path")
        self._plan = node.create_publisher(Path, "plan", STREAM_DEPTH)
        self._pose = node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
        self._client = ActionClient(node, NavigateToPose, SERVER)
        node.create_subscription(PoseStamped, "goal_pose", self.send, RELIABLE)
        self._localise()

    @property
    def is_busy(self) -> bool:
        return self._trip is not None

    def send(self, pose: PoseStamped) -> None:
        self._client.send_goal_async(NavigateToPose.Goal(pose=pose))

    def pose_at(self, point: Point) -> PoseStamped:
        pose = PoseStamped()
        pose.header.frame_id, pose.header.stamp = FRAME, self._node.stamp()
        pose.pose.position.x, pose.pose.position.y = point
        return pose

    def tick(self) -> None:
        if (trip := self._trip) is None:
            return
        if trip.goal.handle.is_cancel_requested:
            self._end(trip, "cancelled")
            return
        progress = (self._now() - trip.began) / trip.attempt.seconds
        self._depot.move_to(between(trip.start, trip.attempt.ends_at, min(progress, 1.0)))
        if progress >= 1:
            self._end(trip, "aborted" if trip.attempt.aborted else "succeeded")
            return
        if math.dist(self._depot.position, self._localised_at) >= _UPDATE_METRES:
            self._localise()
            self._on_change("go", None)
        if self._now() >= trip.planned + _REPLAN_SECONDS:
            self._replan(trip)

    def _start(self, goal: Goal) -> None:
        if self._trip is not None:
            self._end(self._trip, "preempted")
        pose, depot = goal.handle.request.pose, self._depot
        target = pose.pose.position.x, pose.pose.position.y
        if pose.header.frame_id != FRAME:
            self._refuse(goal, f"the goal's frame is {pose.header.frame_id!r}, not {FRAME!r}")
        elif not depot.site.covers(target):
            self._refuse(goal, "the goal is outside the map")
        else:
            attempt, has_path = depot.try_trip(target), depot.has_path(target)
            if depot.is_down:
                self._refuse(goal, "the navigator is not active")
            else:
                self._trip = _Trip(goal, depot.position, target, attempt, self._now(), has_path)
                self._replan(self._trip)

    def _replan(self, trip: _Trip) -> None:
        trip.planned, here = self._now(), self._depot.position
        self._planner.start()
        self._planner.end("succeeded" if trip.has_path else "aborted")
        if trip.has_path:
            shares = (n / (_POSES_IN_A_PLAN - 1) for n in range(_POSES_IN_A_PLAN))
            poses = [self.pose_at(between(here, trip.target, share)) for share in shares]
            self._plan.publish(Path(header=poses[0].header, poses=poses))
            self._controller.start()
        feedback = NavigateToPose.Feedback(
            current_pose=self.pose_at(here), distance_remaining=math.dist(here, trip.target)
        )
        trip.goal.handle.publish_feedback(feedback)

    def _end(self, trip: _Trip, ending: Ending) -> None:
        self._trip = None
        if self._depot.position != trip.start or ending == "succeeded":
            self._localise()  # the last turn on the spot
        if ending != "preempted":
            self._controller.end(ending)
        why = "failed to make progress" if trip.has_path else "there is no path to the goal"
        self._finish(trip.goal, ending, why if ending == "aborted" else "")

    def _refuse(self, goal: Goal, why: str) -> None:
        self._controller.end("cancelled")
        self._finish(goal, "aborted", why)

    def _finish(self, goal: Goal, ending: Ending, why: str) -> None:
        self._on_change("go", ending)
        result = NavigateToPose.Result()
        if hasattr(result, "error_msg"):  # Humble's result is empty
            result.error_msg = why
        goal.end(ending, result)

    def _localise(self) -> None:
        self._localised_at = self._depot.position
        estimate = self.pose_at(self._depot.localise())
        message = PoseWithCovarianceStamped(header=estimate.header)
        message.pose.pose = estimate.pose
        self._pose.publish(message)
