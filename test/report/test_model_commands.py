"""`alp check`, `show`, `name` and `export`, and what all commands share."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from alp_ros import AlpError
from alp_ros.cli.main import COMMANDS
from alp_ros.formats.config import find_config, load_config
from alp_ros.report.text import state_text
from alp_ros.store import Store

EXPORTED = {
    "domain.yaml",
    "domain.pddl",
    "problem.pddl",
    "operators.json",
    "report.html",
    "transitions.dot",
}


@pytest.fixture
def model(flat_store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "out").mkdir()
    shutil.copy(flat_store, tmp_path / "out")
    return tmp_path / "out" / "model.db"


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "alp_ros.cli", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "scipy", "yaml", "matplotlib", "pyparsing", "rclpy"}


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(alp, command):
    assert command in alp().out
    assert alp(command, "--help").out.startswith(f"usage: alp {command} [-h] ")


def test_check_summarises_and_points_out_likely_slips(alp, tmp_path):
    outcome = alp("check", "rpc_flat")
    assert (outcome.status, "Worth a look" in outcome.out) == (0, False)
    assert "18 rules and 1 constraint" in outcome.out
    path = tmp_path / "odd.yaml"
    path.write_text(
        "domains: {d: 2}\nvariables: {a: d, b: d}\ninitial: {a: 1}\nconstraints: [a = 0]\n"
        "actions: {go: [{when: a = 1, then: {b: 1}}]}\nsensors: {x: {given: a}}"
    )
    doubts = alp("check", path).out.partition("Worth a look")[2]
    for doubt in ("given b", "`source` for x", "initial state breaks", "rule 1 of go"):
        assert doubt in doubts


def test_a_config_that_its_preset_cannot_use_is_refused_before_any_step(alp, tmp_path):
    path = tmp_path / "paper.yaml"
    path.write_text(
        "domains: {d: 1}\nvariables: {a: d}\nsensors: {x: {given: a}}\nlearning: {preset: paper}"
    )
    assert f"{path}: the paper preset cannot tell" in alp("check", path).err
    with pytest.raises(AlpError, match="the paper preset cannot tell"):
        Store.open(tmp_path / "model.db", load_config(path))


def test_show_takes_a_store_its_folder_or_its_domain(alp, model):
    alp("export", model, "--out", "out")
    shown = [alp("show", name).out for name in (model, "out", "out/domain.yaml")]
    assert shown[0] == shown[1] == shown[2]
    assert "6 values of room" in shown[0]
    assert ", failed 0" in shown[0]


def test_show_explains_a_step(alp, model):
    with Store.read(model) as store:
        step = next(r.step for r in store.history(100) if r.step.action == "E")
        reading = next(store.history(step.number)).observation.readings["x"]
        answer = state_text(step.state, store.learner.domain.variables)
    text = alp("show", model, "--step", step.number).out
    assert text.startswith(f"Step {step.number}: after E, at {step.number / 2:.3f} s")
    assert f"answered    {answer}" in text
    assert f"{reading:.6g}" in text
    best = text.partition("Rivals, with their chances\n")[2].splitlines()[0]
    assert f"%  robot = {step.state['robot']}" in best
    assert alp("show", model, "--step", 0).out.startswith("Step 0: a first look")
    assert alp("show", model, "--step", -1).out.startswith("Step 400:")


def test_names_reach_goals_and_every_export(alp, model):
    assert alp("name", "out", "room", "0=hall", "1=kitchen").status == 0
    assert alp("name", "out", "pack", "hall=kitchen", "kitchen=hall", "2=living room").status == 0
    assert alp("export", "out", "--out", "files", "--goal", "pack = kitchen").status == 0
    folder = model.parents[1] / "files"
    assert {path.name for path in folder.iterdir()} == EXPORTED
    names = load_config(folder / "domain.yaml").domain.variables.names
    assert names == {"room": {0: "kitchen", 1: "hall", 2: "living room"}}
    for name in ("problem.pddl", "report.html", "transitions.dot"):
        assert "kitchen" in (folder / name).read_text()
    assert "kitchen" in (folder / "problem.pddl").read_text().partition(":goal")[2]
    assert set("NSEWLU") <= set(json.loads((folder / "operators.json").read_text()).values())


def test_export_of_a_config_leaves_the_config_alone(alp, tmp_path):
    source = shutil.copy(find_config("rpc_flat"), tmp_path / "domain.yaml")
    assert alp("export", source, "--out", tmp_path, "--durative").status == 0
    assert source.read_text() == find_config("rpc_flat").read_text()
    assert ":durative-action" in (tmp_path / "domain.pddl").read_text()


def test_an_exported_folder_is_not_taken_for_a_store(alp, tmp_path):
    shutil.copy(find_config("rpc_flat"), tmp_path / "domain.yaml")
    assert f"give {tmp_path / 'domain.yaml'} or a store" in alp("show", tmp_path).err


def test_a_domain_that_pddl_cannot_hold_still_gets_its_other_files(alp, tmp_path, caplog):
    tangle = " and ".join(f"(s{n} = 0 or s{n + 20} = 0)" for n in range(20))
    switches = {f"s{n}": "bit" for n in range(40)}
    rules = {"go": [{"when": tangle, "then": {"s0": 1}}]}
    path = tmp_path / "tangle.json"
    path.write_text(json.dumps({"domains": {"bit": 2}, "variables": switches, "actions": rules}))
    assert alp("export", path, "--out", tmp_path / "goal", "--goal", "s0 = 1").status == 2
    assert alp("export", path, "--out", tmp_path / "out").status == 0
    assert "no PDDL was written" in caplog.text
    assert "Not shown: 16 variables" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check absent.yaml", "absent.yaml: there is no such file"),
        ("check out/model.db", "binary data"),
        ("show .", "model.db: there is no such store"),
        ("show out --step 401", "choose from 0 to 400"),
        ("show rpc_flat --step 1", "a config has no steps"),
        ("name rpc_flat room 0=hall", "`names` section"),
        ("name out rom 0=hall", "did you mean 'room'"),
        ("name out room 0=hall 99=attic", "'99' is not a value of room"),
        ("name out room 0=hall 1=hall", "already names room 0"),
        ("name out room hall", "is not VALUE=NAME"),
        ("name out room 0=\x1b[2J", "printable"),
        ("export out --out new --goal pakc=0", "--goal, column 1"),
        ("export out --out out/model.db", "cannot write it"),
        ("show \x1b[2J", "\\x1b[2J: there is no such file"),
    ],
)
def test_a_mistake_gives_one_message_and_changes_nothing(alp, model, arguments, message):
    outcome = alp(*arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.startswith("alp: ")
    assert message in outcome.err
    assert list(model.parents[1].rglob("*")) == [model.parent, model]
    with Store.read(model) as store:
        assert not store.learner.domain.variables.names


def test_show_survives_an_ascii_locale_and_a_closed_pipe(alp, model):
    alp("name", model, "room", "0=厨房")
    command = [sys.executable, "-m", "alp_ros.cli", "show", model]
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    assert b"\\u53a8" in subprocess.run(command, capture_output=True, env=environment).stdout
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
