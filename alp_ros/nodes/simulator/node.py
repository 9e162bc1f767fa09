"""The node `rpc_sim`: the simulated flat behind the topics of a real robot."""

from __future__ import annotations

import json

from geometry_msgs.msg import PoseStamped, WrenchStamped
from std_msgs.msg import Empty, Float64, String
from visualization_msgs.msg import MarkerArray

from alp_ros.errors import AlpError
from alp_ros.nodes import runtime
from alp_ros.nodes.runtime import LATCHED, RELIABLE
from alp_ros.nodes.simulator.base import STREAM_DEPTH, WorldNode
from alp_ros.nodes.simulator.markers import WorldMarkers
from alp_ros.sim.robot import FRAME, GRAVITY, Robot
from alp_ros.sim.settings import WorldSettings
from alp_ros.sim.world import World


class SimulatorNode(WorldNode):
    def __init__(self) -> None:
        super().__init__("rpc_sim")
        world = World(**self.declare_settings(WorldSettings))
        speed = runtime.declare(self, "speed", 1.0, "actions a second", low=0.001, high=1000)
        self._robot = Robot(world, duration=1 / speed)
        self._picture = WorldMarkers(world.flat)

        self._pose = self.create_publisher(PoseStamped, "pose", STREAM_DEPTH)
        self._rfid = self.create_publisher(Float64, "rfid", STREAM_DEPTH)
        self._load_cell = self.create_publisher(WrenchStamped, "load_cell", STREAM_DEPTH)
        self._done = self.create_publisher(String, "action_done", RELIABLE)
        self._truth = self.create_publisher(String, "~/truth", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "~/markers", LATCHED)
        self.create_subscription(String, "action_command", self._on_command, RELIABLE)
        self.create_subscription(Empty, "~/drop_pack", self._on_drop_pack, RELIABLE)
        self.start_ticking(self._tick, default_rate=50.0)

        self._publish_truth()
        self.get_logger().info(
            f"a flat of {world.flat.width} by {world.flat.height} rooms is ready"
        )

    def _on_command(self, message: String) -> None:
        try:
            self._robot.command(message.data.strip(), self.age())
        except AlpError as error:
            self.get_logger().warning(f"command ignored: {error}")

    def _on_drop_pack(self, _: Empty) -> None:
        self._robot.loosen_pack()
        self.get_logger().info("the pack is loose, and will fall as the robot next carries it off")

    def _tick(self) -> None:
        now = self.age()
        self._publish_sensors(now)
        if (action := self._robot.finish(now)) is not None:
            self._publish_truth()
            self._done.publish(String(data=action))

    def _publish_sensors(self, now: float) -> None:
        readings = self._robot.read(now)
        pose, load = PoseStamped(), WrenchStamped()
        pose.header.stamp = load.header.stamp = self.stamp()
        pose.header.frame_id = FRAME
        pose.pose.position.x, pose.pose.position.y = readings["x"], readings["y"]
        load.wrench.force.z = GRAVITY * readings["weight"]
        self._pose.publish(pose)
        self._rfid.publish(Float64(data=readings["tag"]))
        self._load_cell.publish(load)

    def _publish_truth(self) -> None:
        truth = self._robot.truth
        self._truth.publish(String(data=json.dumps(truth)))
        self._markers.publish(self._picture.draw(truth["state"], truth["cat"]))
