"""An executive's process, and all that it says."""

from std_msgs.msg import String

from alp_ros.nodes.runtime import LATCHED, RECENT

ENDS = ("reached", "gave_up", "cancelled", "refused")
SHORT_TIMEOUT = 0.8
"""A `reply_timeout` that a test can wait out five times, and that a busy machine does not."""


class Watched:
    def __init__(self, ros, commands="action_command", **parameters):
        self.ros = ros
        self.commands = ros.listen(commands, String, convert=lambda message: message.data)
        self.statuses = ros.listen_json("alp_executive/status", LATCHED)
        self.plans = ros.listen_json("alp_executive/plan", LATCHED)
        self.process = ros.start("alp_executive", **parameters)
        self._goals = ros.publisher("alp_executive/goal", String)
        ros.wait_for(lambda: self.statuses, "a first status")

    def ask(self, goal):
        self.statuses.clear()
        self._goals.publish(String(data=goal))

    def wait_for(self, *phases, **options):
        def arrived():
            return next((status for status in self.statuses if status["status"] in phases), None)

        return self.ros.wait_for(arrived, f"a status of {phases}", **options)

    def wait_for_commands(self, count):
        self.ros.wait_for(lambda: len(self.commands) >= count, f"{count} commands")

    def wait_for_reason(self, words):
        self.ros.wait_for(lambda: any(words in each["reason"] for each in self.statuses), words)


class Orders:
    """Gives an executive jobs, and hears what becomes of them."""

    def __init__(self, ros):
        self.ros, self.statuses = ros, ros.listen_json("alp_executive/job_status", RECENT)
        self._topics = [ros.publisher(f"alp_executive/{n}", String) for n in ("job", "cancel_job")]

    def add(self, job):
        self._topics[0].publish(String(data=job))
        return self.wait_for(job, "pending", "refused")

    def cancel(self, job):
        self._topics[1].publish(String(data=job))

    def wait_for(self, job, *phases):
        """The first such status, which is then forgotten."""

        def arrived():
            return [s for s in self.statuses if s["job"] == job and s["status"] in phases]

        status = self.ros.wait_for(arrived, f"{job} to be {phases}")[0]
        self.statuses.remove(status)
        return status
