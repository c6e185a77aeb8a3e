"""A setting is declared once, and everything else follows from that."""

import inspect
from typing import Annotated

import pytest
import typer
from typer.testing import CliRunner

import eegpipe as ep
from eegpipe.cli.flags import with_flags
from eegpipe.config.study_file import study_text
from eegpipe.core.settings import sections
from eegpipe.core.settings.fields import Flag, Section
from eegpipe.runtime.output import as_stored


@pytest.mark.parametrize(
    ("function", "parts", "elsewhere"),
    [
        (ep.read, [sections.Reading], set()),
        (ep.preprocess, [sections.Cleaning], set()),
        (ep.find_trials, [sections.Trials], set()),
        (
            ep.extract,
            [sections.Features],
            {"names", "smooth", "smooth_span", "smooth_only", "aggregate"},
        ),
        (
            ep.evaluate,
            [sections.Model, sections.Evaluation],
            {"name", "folder", "n_splits", "test_share", "n_repeats", "figures", "run"},
        ),
    ],
)
def test_the_public_functions_take_the_settings_with_their_defaults(function, parts, elsewhere):
    parameters = inspect.signature(function).parameters
    for name, field in (item for part in parts for item in part.model_fields.items()):
        if name not in elsewhere:
            left_open = parameters[name].default in (inspect.Parameter.empty, "auto")
            assert left_open or as_stored(parameters[name].default or None) == (
                field.default or None
            ), name


def test_a_new_field_gives_a_flag_its_help_and_a_line_of_the_template():
    class Patience(Section):
        wait_for: Annotated[float, Flag("SECONDS")] = 2.5
        """How long to wait.

        Only for the study file.
        """

    class Longer(sections.Settings, Patience):
        pass

    app, given = typer.Typer(rich_markup_mode=None), []

    @app.command()
    @with_flags(Patience, sections.Windowing)
    def command(*, settings):
        given.append(Longer.checked(**settings))

    assert CliRunner().invoke(app, ["--wait-for", "7", "--window", "none"]).exit_code == 0
    assert (given[0].wait_for, given[0].features.window) == (7, None)
    shown = CliRunner().invoke(app, ["--help"]).stdout
    assert "--wait-for SECONDS How long to wait. [default: 2.5]" in " ".join(shown.split())
    assert "## How long to wait. Only for the study file.\nwait_for = 7.0" in study_text(given[0])
    wrong = CliRunner().invoke(app, ["--window", "-1"])
    assert (wrong.exit_code, "features.window must be greater" in wrong.stderr) == (2, True)
