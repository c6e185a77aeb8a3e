"""The code of the README and the docs runs, and their commands and settings exist."""

import re
import shlex
import sys
from pathlib import Path

import pytest
import typer
from matplotlib import pyplot

import eegpipe as ep
from eegpipe.cli.commands import app
from eegpipe.features.registry import USER_FEATURES, built_in
from tests.manual.pages import ROOT, blocks, follow_tutorial

PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    yield
    USER_FEATURES.clear()
    pyplot.close("all")


@pytest.mark.example
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") and p != TUTORIAL], ids=lambda p: p.name
)
def test_python_runs(page):
    names = {"__name__": "example"}
    for source in blocks(page, "python"):
        exec(compile(source, page.name, "exec"), names)
    assert names["ep"] is ep


@pytest.mark.example
def test_the_tutorial_prints_what_it_shows(real):
    def words(text):
        """Without the digits, whose last may differ on another machine."""
        return " ".join(re.sub(r"\d", "", text).removesuffix("...").split())

    printed = follow_tutorial(sys.executable, real)
    shown = "".join(b for b in blocks(TUTORIAL, "text") if not b.startswith("path,")).splitlines()
    assert [line for line in shown if words(line) not in words(printed)] == []
    assert float(re.search(r"default +(\S+)", printed)[1]) == pytest.approx(0.95, abs=0.03)


def test_the_citation_is_of_this_version():
    assert f"\nversion: {ep.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda p: str(p.relative_to(ROOT)))
def test_commands_parse_settings_are_valid_and_links_lead_somewhere(page):
    commands = typer.main.get_command(app).commands
    for line in re.findall(r"(?m)^eegpipe (.*)", "".join(blocks(page, "sh"))):
        name, *arguments = shlex.split(line, comments=True)
        assert commands[name].make_context(name, arguments).params
    for text in blocks(page, "toml"):
        Path("study.toml").write_text(text)
        assert ep.Study("study.toml").settings.model_fields_set
    for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists(), link


def test_the_manual_has_every_feature_and_public_name():
    features, api = (
        (ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("features.md", "api.md")
    )
    assert [name for name in built_in() if f"`{name}`" not in features] == []
    modules = (ep, ep.models, ep.selection, ep.evaluation, ep.viz)
    assert [name for module in modules for name in module.__all__ if name not in api] == []
