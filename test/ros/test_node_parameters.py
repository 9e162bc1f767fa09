import math

from lift import lift_config

from alp_ros.store import Store


def test_trust_comes_from_the_config_unless_a_parameter_sets_it(ros, make_lift):
    config = lift_config()
    config["learning"].update(alpha=0.25, beta=0.75)
    lift = make_lift(config).start(beta=1)
    assert (ros.get_parameter("alpha"), ros.get_parameter("beta")) == (0.25, 1)
    learning = ros.wait_for(lambda: lift.domains)[-1]["learning"]
    assert (learning["alpha"], learning["beta"]) == (0.25, 1)

    config["learning"].update(alpha=0.125, beta=0.5)
    lift.write_config(config)
    assert lift.transition("deactivate", "cleanup", "configure")
    assert (ros.get_parameter("alpha"), ros.get_parameter("beta")) == (0.125, 1)


def test_a_change_applies_from_the_next_step_and_is_stored(ros, make_lift, tmp_path):
    lift = make_lift().start(model=tmp_path / "model.db")
    assert ros.set_parameters(epsilon=1).successful
    ros.wait_for(lambda: lift.domains and lift.domains[-1]["learning"]["epsilon"] == 1)
    for _ in range(5):
        lift.act("up", 7)
    with Store.read(tmp_path / "model.db") as store:
        assert store.learner.config.learning.epsilon == 1
        assert store.learner.values("floor") == [0, 1, 2]


def test_a_bad_value_is_refused_and_changes_nothing(ros, make_lift, tmp_path):
    make_lift().start(model=tmp_path / "model.db")
    for bad in (1.5, -1, math.nan, math.inf, True, "0.3", [0.3], None):
        result = ros.set_parameters(beta=0.1, alpha=bad)
        assert not result.successful
        assert "alpha must be a number from 0 to 1" in result.reason
    assert not ros.set_parameters(beta=0.1, config=7).successful
    assert not ros.set_parameters(beta=0.1, use_sim_time=True).successful
    assert not ros.set_parameters(beta=0.1, autostart=False).successful
    assert (ros.get_parameter("alpha"), ros.get_parameter("beta")) == (0.5, 0.5)
    with Store.read(tmp_path / "model.db") as store:
        assert store.learner.config.learning.beta == 0.5


def test_a_bad_value_at_the_start_fails_configure_until_it_is_mended(ros, make_lift):
    lift = make_lift().launch(autostart=True, delta=2)
    lift.process.wait_for_log("parameter delta must be a number from 0 to 1, not 2")
    assert ros.lifecycle_state() == "unconfigured"
    assert ros.set_parameters(delta=0).successful
    assert lift.transition("configure")


def test_with_no_config_the_message_says_what_to_set(ros):
    ros.start("alp_node", autostart=True).wait_for_log("set the parameter config")
    assert ros.lifecycle_state() == "unconfigured"
