import pytest

from alp_ros import AlpError
from alp_ros.nodes.params_file import parameters_in

SHARED = """
alp: {ros__parameters: {alpha: 0.1}}
/**: {ros__parameters: {alpha: 0.9, use_sim_time: true}}
/*/alp: {ros__parameters: {beta: 0.2}}
r1: {alp: {ros__parameters: {model: one.db}}}
/alp: {ros__parameters: {model: root.db}}
alp_executive: {ros__parameters: {explore: 5}}
"""


@pytest.mark.parametrize(
    ("namespace", "expected"),
    [
        ("", {"model": "root.db"}),
        ("/r1", {"model": "one.db", "beta": 0.2}),
        ("r2", {"beta": 0.2}),
        ("site/r1", {}),
    ],
)
def test_a_node_takes_the_sections_that_match_it(tmp_path, namespace, expected):
    (tmp_path / "params.yaml").write_text(SHARED)
    found = parameters_in(tmp_path / "params.yaml", namespace, "alp")
    assert found == {"alpha": 0.1, "use_sim_time": True, **expected}


@pytest.mark.parametrize(
    ("text", "says"), [("alp: [", "cannot be read"), ("alp: {alpha: 1}", "ros__parameters")]
)
def test_another_kind_of_file_is_refused(tmp_path, text, says):
    (tmp_path / "params.yaml").write_text(text)
    with pytest.raises(AlpError, match=says):
        parameters_in(tmp_path / "params.yaml", "", "alp")
