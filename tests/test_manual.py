"""The code of the README, the docs and the notebooks runs."""

import json
import re
import shlex
from pathlib import Path

import pytest
import typer
from matplotlib import pyplot

import eegpipe as ep
from eegpipe.cli.commands import app
from eegpipe.features.registry import FEATURES, USER_FEATURES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    yield
    USER_FEATURES.clear()
    pyplot.close("all")


@pytest.mark.filterwarnings("ignore:broken.bdf")
@pytest.mark.parametrize(
    "path", [*NOTEBOOKS, *(page for page in PAGES if blocks(page, "python"))], ids=lambda p: p.name
)
def test_python_runs(path):
    if path.suffix == ".ipynb":
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        sources = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    else:
        sources = blocks(path, "python")
    names = {"__name__": "example"}
    for source in sources:
        exec(compile(source, path.name, "exec"), names)
    assert names["ep"] is ep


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
    assert [name for name in FEATURES if f"`{name}`" not in features] == []
    modules = (ep, ep.models, ep.selection, ep.evaluation, ep.viz)
    assert [name for module in modules for name in module.__all__ if name not in api] == []
