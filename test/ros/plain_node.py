"""The least node that can be built on the runtime."""

from rclpy.node import Node

from alp_ros.nodes import runtime


class PlainNode(Node):
    def __init__(self):
        super().__init__("plain")
        speed = runtime.declare(self, "speed", 0.5, "", low=0, high=2, read_only=False)
        rooms = runtime.declare(self, "rooms", 6, "", low=1)
        self.get_logger().info(f"speed {speed!r}, rooms {rooms!r}")

    def destroy_node(self):
        self.get_logger().info("destroyed")
        super().destroy_node()


def main():
    return runtime.run(PlainNode)
