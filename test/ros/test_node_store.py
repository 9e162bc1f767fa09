import random
import resource
import signal
import sys

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import String

from alp_ros.store import Store


def stored_story(path):
    with Store.read(path) as store:
        return [(r.observation.action, r.step.state["floor"]) for r in store.history()]


def test_a_restart_resumes_with_no_config_and_learns_nothing_across_the_gap(make_lift, tmp_path):
    model = tmp_path / "model.db"
    lift = make_lift().start(model=model)
    lift.act("up", 1)
    assert lift.process.stop() == 0
    lift.sense(2)
    lift.start(config="", model=model)
    assert lift.act("down", 1)["step"] == 3
    assert stored_story(model) == lift.story() == [(None, 0), ("up", 1), (None, 2), ("down", 1)]


def test_with_no_model_nothing_is_written(make_lift, tmp_path):
    lift = make_lift().start()
    lift.act("up", 1)
    assert lift.process.stop() == 0
    assert {path.suffix for path in tmp_path.iterdir()} == {".yaml", ".log", ""}


def test_every_published_step_survives_kill_9(make_lift, tmp_path):
    model, chance = tmp_path / "model.db", random.Random(0)
    lift = make_lift()

    def burst():
        for _ in range(5):
            lift.announce(chance.choice(["up", "down"]), chance.randrange(3))

    for _ in range(3):
        lift.launch(autostart=True, model=model).look()
        enough = len(lift.states) + chance.randrange(5, 60)
        lift.stream_until(lambda enough=enough: len(lift.states) > enough, burst)
        burst()
        assert lift.process.stop(signal.SIGKILL) == -signal.SIGKILL
    stored = stored_story(model)
    assert [stored[state["step"]] for state in lift.states] == lift.story()


def test_a_burst_of_completions_is_neither_lost_nor_doubled(make_lift, tmp_path):
    lift = make_lift().start(model=tmp_path / "model.db")
    actions = random.Random(0).choices(["wait", "beep", "down"], k=600)
    for action in actions:
        lift.done.publish(String(data=action))
    lift.ros.wait_for(lambda: lift.states[-1]["step"] == len(actions), "the last step")
    assert lift.process.stop() == 0
    assert [action for action, _ in stored_story(tmp_path / "model.db")] == [None, *actions]


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_full_disk_is_reported_and_loses_nothing_once_there_is_room(make_lift, tmp_path):
    model = tmp_path / "model.db"
    lift = make_lift().start(model=model)
    lift.act("up", 1)
    pid = lift.process.popen.pid
    soft, hard = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, hard))
    lift.announce("up", 2)
    status, _ = lift.diagnosis("store", lambda status: status.level == DiagnosticStatus.ERROR)
    assert str(model) in status.message
    assert stored_story(model) == lift.story() == [(None, 0), ("up", 1)]

    resource.prlimit(pid, resource.RLIMIT_FSIZE, (soft, hard))
    lift.announce("down", 1)
    lift.diagnosis("store", lambda status: status.level == DiagnosticStatus.OK)
    lift.state(3)
    assert stored_story(model) == lift.story() == [(None, 0), ("up", 1), ("up", 2), ("down", 1)]


def test_a_store_that_cannot_be_used_is_reported_and_left_alone(ros, make_lift, tmp_path):
    taken, foreign = tmp_path / "taken.db", tmp_path / "notes.txt"
    foreign.write_text("not a store")
    make_lift(namespace="/first").start(model=taken)
    lift = make_lift().launch()
    for model in (taken, foreign, foreign / "model.db"):
        assert ros.set_parameters(model=str(model)).successful
        assert not lift.transition("configure")
        status, _ = lift.diagnosis(
            "learner", lambda status, model=model: f"{model}:" in status.message
        )
        assert status.level == DiagnosticStatus.ERROR
    assert foreign.read_text() == "not a store"
    assert stored_story(taken) == [(None, 0)]
    assert "Traceback" not in lift.process.log
