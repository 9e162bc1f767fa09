"""A real action server in the test's node, whose goals end when the test says."""

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future
from test_msgs.action import Fibonacci

MOTOR = {"server": "motor", "type": "test_msgs/action/Fibonacci"}


class Motor:
    def __init__(self, ros, kind=Fibonacci):
        self.ros, self.goals, self.requests, self.accepts = ros, [], [], True
        self.result = kind.Result()
        self._endings = {}
        self.server = ActionServer(
            ros.node,
            kind,
            "motor",
            self._execute,
            goal_callback=self._consider,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def goal(self, index):
        self.ros.wait_for(lambda: len(self.goals) > index, f"goal {index}")
        return self.goals[index]

    def end(self, index, how="succeed"):
        goal = self.goal(index)
        getattr(goal, how)()
        self._endings[index].set_result(None)

    def _consider(self, request):
        self.requests.append(getattr(request, "order", request))
        return GoalResponse.ACCEPT if self.accepts else GoalResponse.REJECT

    async def _execute(self, goal):
        ending = self._endings[len(self.goals)] = Future(executor=self.ros.node.executor)
        self.goals.append(goal)
        await ending
        return self.result
