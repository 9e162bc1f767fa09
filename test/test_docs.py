"""The manual is run: its `sh` and `python` blocks, its `yaml` configs, and its links."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from alp_ros.formats.config import parse_config

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page):
    return FENCED.findall(page.read_text(encoding="utf-8"))


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    titles = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if any(kind in ("sh", "yaml", "python") for kind, _ in blocks(p))],
    ids=lambda page: page.name,
)
def test_a_reader_can_follow_the_page(page, alp, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, text in blocks(page):
        if kind == "yaml":
            assert parse_config(text, page.name).domain.variables.domain_of
            Path("robot.yaml").write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(text, {})
        elif kind == "sh":
            for line in text.splitlines():
                command, *arguments = shlex.split(line, comments=True)
                outcome = alp(*arguments)
                assert (command, outcome.status) == ("alp", 0), f"{line}\n{outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = prose(ROOT / "README.md")
    assert [page.name for page in PAGES[1:] if f"{page.name})" not in readme] == []


def test_the_tank_example_ends_with_hot_water(capsys):
    runpy.run_path(str(ROOT / "examples" / "tank.py"), run_name="__main__")
    assert re.search(r"is now: .*'heater': 0.*'water': 1", capsys.readouterr().out)
