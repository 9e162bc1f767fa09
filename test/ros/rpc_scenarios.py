"""What the three nodes must do together, whether a launch file or a test has started them."""

from std_msgs.msg import String

from alp_ros.formats.config import parse_config
from alp_ros.nodes.runtime import LATCHED
from alp_ros.report.places import find_layout
from alp_ros.sim.world import World

QUICK = {"speed": 50, "noise": 0.3}
"""Little noise, since the readings vary with the timing and the outcome must not."""
DELIVERY = "pack = 0 and loaded = 0"
ROOMS_C_AND_F = {2, 5}
PATIENCE = 180.0


def becomes_active(ros, namespace=""):
    ros.wait_for(lambda: ros.lifecycle_state(f"{namespace}/alp") == "active", "activation")


def latest_config(ros, namespace=""):
    """A function that gives the learner's domain as it stands."""
    texts = ros.listen(f"{namespace}/alp/domain", String, LATCHED, lambda message: message.data)
    ros.wait_for(lambda: texts, "a domain")
    return lambda: parse_config(texts[-1], "the domain topic")


def learns_rooms_c_and_f(ros, namespace=""):
    config, flat = latest_config(ros, namespace), World().flat

    def rooms():
        return [flat.room_at(at.x, at.y) for at in find_layout(config()).places.values()]

    ros.wait_for(lambda: set(rooms()) >= ROOMS_C_AND_F, "rooms C and F", PATIENCE)
    assert sorted(rooms()) == list(flat.rooms)


def delivers_the_pack(ros, namespace=""):
    truths = ros.listen_json(f"{namespace}/rpc_sim/truth", LATCHED)
    statuses = ros.listen_json(f"{namespace}/alp_executive/status", LATCHED)
    ended = ("reached", "gave_up", "refused")
    ros.wait_for(lambda: statuses and statuses[-1]["status"] in ended, "the goal", PATIENCE)
    assert (statuses[-1]["status"], statuses[-1]["goal"]) == ("reached", DELIVERY)

    def delivered():
        return truths and (truths[-1]["state"]["pack"], truths[-1]["state"]["loaded"]) == (0, 0)

    ros.wait_for(delivered, "the simulator to confirm the delivery")


def follows_sim_time(ros, namespace=""):
    states = ros.listen_json(f"{namespace}/alp/state", LATCHED)
    ros.wait_for(lambda: states and states[-1]["step"] > 2, "a few steps")
    assert 0 < states[-1]["time"] < 3600  # the simulator's clock starts at 0
