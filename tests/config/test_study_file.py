import re

import pytest

import eegpipe as ep
from eegpipe.core.settings.sections import Settings
from tests.helpers import cli

TEXT = """[data]
input = "café"

[trials]
events = { 1 = "Sad" }

[features]
window = 2.5
smooth = "lds"
"""


def settings(tmp_path, text, encoding="utf-8"):
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    return ep.Study(tmp_path / "study.toml").settings


def test_init_writes_every_setting_with_its_true_default(manifest, tmp_path):
    path = tmp_path / "study.toml"
    assert cli("init", manifest, "--out", path).exit_code == 0
    assert cli("init", manifest, "--out", path).exit_code == 2
    written = ep.Study(path).settings
    assert (tmp_path / written.data.input[0]).samefile(manifest)
    switched_on = settings(tmp_path, re.sub(r"(?m)^# (\w+ = )", r"\1", path.read_text()))
    assert switched_on.model_dump() == written.model_dump()
    assert switched_on.preprocess.model_fields_set == set(type(Settings().preprocess).model_fields)


def test_arguments_override_the_file(tmp_path):
    settings(tmp_path, TEXT)
    study = ep.Study(tmp_path / "study.toml", "other.edf", features={"step": 1}).settings
    assert (study.data.input, study.features.window, study.features.step) == (["other.edf"], 2.5, 1)


@pytest.mark.filterwarnings("ignore:.*1252")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_however_it_was_saved_it_reads_the_same(tmp_path, encoding):
    text = (
        TEXT.replace("[data]", "[ Data ]")
        .replace("window", "  WINDOW")
        .replace("lds", "LDS")
        .replace("\n", "\r\n")
    )
    assert settings(tmp_path, text, encoding) == settings(tmp_path, TEXT)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[preprocess]\nnotsh = 50", "Did you mean 'notch'"),
        ("[feature]\nwindow = 2", "Did you mean 'features'"),
        ("window = 2", r"belongs under \[features\]"),
        ("[features]\nwindow = -2", r"features\.window must be greater than 0"),
        ("[preprocess]\neog = 'fractl'", "'auto', 'channels' or 'fractal', not 'fractl'"),
        ("[features]\nwindow = 2,5", "line 2.*decimals with a point"),
        ("My study\n[data]", "line 1.*Begin a title or a comment with #"),
        ("format_version = 4", "Upgrade eegpipe"),
    ],
)
def test_mistakes_are_explained(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"study.toml.*{message}"):
        settings(tmp_path, text)
