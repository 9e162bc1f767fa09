"""The node `depot_sim`: the simulated depot behind the servers and topics of a Nav2 robot."""

from __future__ import annotations

import itertools
import json
from pathlib import Path

from alp_ros_interfaces.msg import Tag, TagArray
from geometry_msgs.msg import WrenchStamped
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from alp_ros.nodes import runtime
from alp_ros.nodes.runtime import LATCHED
from alp_ros.nodes.simulator.base import STREAM_DEPTH, WorldNode
from alp_ros.nodes.simulator.depot import markers
from alp_ros.nodes.simulator.depot.dispatcher import Dispatcher
from alp_ros.nodes.simulator.depot.gripper import Gripper
from alp_ros.nodes.simulator.depot.jobs import Jobs
from alp_ros.nodes.simulator.depot.navigation import Navigation
from alp_ros.nodes.simulator.depot.servers import Ending
from alp_ros.sim.depot import state_file
from alp_ros.sim.depot.world import CHARGE, Depot
from alp_ros.sim.robot import GRAVITY
from alp_ros.sim.settings import DepotSettings

# Seconds in which a new learner finds our topics and takes its first look. Fast DDS can take 3.
_FIRST_PAUSE = 4.0


class DepotNode(WorldNode):
    def __init__(self) -> None:
        super().__init__("depot_sim")
        self._depot = depot = Depot(**self.declare_settings(DepotSettings))
        self._speed = runtime.declare(
            self, "speed", 1.0, "times as fast as a real robot", low=0.001, high=10_000
        )
        work = runtime.declare(self, "work", 0, "goals that it sends to itself", low=0, high=10**9)
        self._pause = runtime.declare(self, "pause", 0.5, "seconds between those goals", low=0)
        parcels = runtime.declare(
            self, "parcels", 0, "that arrive after its work", low=0, high=10**9
        )
        gap = runtime.declare(self, "parcel_gap", 30.0, "the robot's seconds between two", low=0)
        kept = runtime.declare(self, "state_file", "", "keeps the robot and boxes over a restart")
        self._state_file = Path(kept).expanduser() if kept else None
        if self._state_file is not None:
            state_file.load(depot, self._state_file)
        self._shift = itertools.chain(depot.tour(), depot.working_actions())
        self._work_left, self._next_goal_at = work, 0.0
        self._is_watched = self._is_work_over = False
        self._ended = self._most_boxes = 0

        self._tags = self.create_publisher(TagArray, "tags", STREAM_DEPTH)
        self._gripped_tags = self.create_publisher(TagArray, "gripper/tags", STREAM_DEPTH)
        self._load_cell = self.create_publisher(WrenchStamped, "load_cell", STREAM_DEPTH)
        self._truth = self.create_publisher(String, "~/truth", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "~/markers", LATCHED)
        self._jobs = jobs = Jobs(self._now, self._on_change)
        self._navigation = Navigation(
            self, depot, self._now, lambda: jobs.running is None, self._on_change
        )
        self._gripper = Gripper(self, depot, jobs, self._is_idle)
        self._battery = None
        if depot.settings.battery:
            from alp_ros.nodes.simulator.depot.battery import Battery

            self._battery = Battery(self, depot, jobs, self._is_idle)
        self._dispatcher = Dispatcher(self, depot, parcels, gap / self._speed) if parcels else None
        self.start_ticking(self._tick, default_rate=20.0)

        self._show()
        self._publish_truth(None, None)
        places, boxes = len(depot.site.places), len(depot.boxes)
        self.get_logger().info(f"a depot of {places} places and {boxes} boxes is ready")

    def _now(self) -> float:
        return self._speed * self.age()

    def _is_idle(self) -> bool:
        return not self._navigation.is_busy and self._jobs.running is None

    def _tick(self) -> None:
        self._navigation.tick()
        self._jobs.tick()
        self._publish_sensors()
        if self._work_left:
            self._work()
        elif self._dispatcher and self._has_worked() and self._dispatcher.tick(self.age()):
            self._show()

    def _has_worked(self) -> bool:
        """Once true it stays so, though the executive's goals keep the robot busy."""
        self._is_work_over |= self._is_idle() and self.age() >= self._next_goal_at
        return self._is_work_over

    def _work(self) -> None:
        """Send the next goal, as a fleet manager would. It waits for somebody to watch."""
        was_watched, self._is_watched = self._is_watched, self._tags.get_subscription_count() > 0
        if not (was_watched and self._is_watched):
            self._next_goal_at = self.age() + _FIRST_PAUSE
        elif not self._is_idle():
            self._next_goal_at = self.age() + self._pause
        elif self.age() >= self._next_goal_at:
            name, argument = self._depot.parse(next(self._shift))
            if name == "go":
                point = self._depot.site.points[int(argument)]
                self._navigation.send(self._navigation.pose_at(point))
            elif name == CHARGE and self._battery:
                self._battery.send()
            else:
                self._gripper.send(name, argument)
            self._work_left -= 1
            self._next_goal_at = self.age() + _FIRST_PAUSE  # unless the goal is heard of sooner
            if not self._work_left:
                self.get_logger().info("this is the last goal of the robot's own work")

    def _on_change(self, action: str, ending: Ending | None) -> None:
        self._show()
        if ending is not None:
            self._ended += 1
            self._next_goal_at = self.age() + self._pause
            self._publish_truth(action, ending)

    def _show(self) -> None:
        if self._state_file is not None:
            state_file.save(self._depot, self._state_file)
        self._most_boxes = max(self._most_boxes, len(self._depot.boxes))
        self._markers.publish(markers.draw(self._depot, self._most_boxes))

    def _publish_truth(self, action: str | None, ending: Ending | None) -> None:
        truth = {"step": self._ended, "action": action, "result": ending}
        self._truth.publish(String(data=json.dumps({**truth, "state": self._depot.state})))

    def _publish_sensors(self) -> None:
        near, gripped = self._depot.listen()
        for publisher, heard in ((self._tags, near), (self._gripped_tags, gripped)):
            publisher.publish(TagArray(tags=[Tag(id=box, rssi=dbm) for box, dbm in heard.items()]))
        load = WrenchStamped()
        load.header.stamp = self.stamp()
        load.wrench.force.z = GRAVITY * self._depot.weigh()
        self._load_cell.publish(load)
        if self._battery:
            self._battery.publish()
