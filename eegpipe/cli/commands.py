"""The commands. Each is a thin layer over one public call, which it imports only when run."""

import json
import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import eegpipe as ep
from eegpipe.cli import summaries
from eegpipe.cli.console import finish
from eegpipe.cli.flags import RECIPES, Inputs, OutFolder, Recipe, Trust, with_flags
from eegpipe.core.settings.fields import comma_list
from eegpipe.core.settings.sections import (
    Comparison,
    Data,
    Evaluation,
    Execution,
    Export,
    Features,
    Jobs,
    Labels,
    LabelSources,
    Model,
    Prediction,
    Preparing,
    Reading,
    Rejection,
    Seed,
    Settings,
    Trials,
    Unchecked,
    Windowing,
    merge,
    parse_settings,
)
from eegpipe.runtime.allocation import loading_libraries
from eegpipe.runtime.errors import SettingError
from eegpipe.runtime.numba_cache import may_mne_compile

_TO_CLEAN = (Labels, Preparing, Trials, Data, Seed, Execution)
_TO_EXTRACT = (Features, *_TO_CLEAN)
_EVERY_TABLE = tuple(Settings.tables())

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _study(inputs: list[Path], recipe: str | None, settings: Unchecked) -> "ep.Study":
    """Make the study, which is what first loads the large libraries."""
    with loading_libraries():
        from eegpipe.core.private_apis import hide_numba_from_mne

        if not may_mne_compile():
            hide_numba_from_mne()
        return ep.Study(*inputs, recipe=recipe, **settings)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"eegpipe {ep.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Raw EEG files to features to predictions. To see it work, run: eegpipe demo"""


@app.command()
@with_flags(Jobs, Seed, any_setting=False)
def demo(out: OutFolder = Path("demo"), *, settings: Unchecked) -> None:
    """Simulate a small emotion study as BDF files, and take it through to a report."""
    chosen = parse_settings(settings)
    summaries.evaluation(partial(ep.demo, out, jobs=chosen.jobs, seed=chosen.seed), out)


@app.command()
@with_flags()
def download(
    name: Annotated[str, typer.Argument(help="eegmat or eegmmidb.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="[default: NAME]")] = None,
    subjects: Annotated[int, typer.Option(metavar="N", help="How many subjects.")] = 10,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="In place of PhysioNet.")
    ] = None,
) -> None:
    """Fetch an open data set from PhysioNet, to try real EEG."""
    source = {"mirror": mirror} if mirror else {}
    manifest = ep.download(name, out or name, n_subjects=subjects, **source)
    typer.echo(f"Downloaded and checked. Next: eegpipe evaluate {manifest} --out results")


@app.command()
@with_flags(Reading)
def info(
    file: Annotated[Path, typer.Argument(help="A recording.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    *,
    settings: Unchecked,
) -> None:
    """Show a recording's rate, length, channels and events."""
    from eegpipe.config.merging import stacked_settings

    reading = stacked_settings([settings], lambda inputs: None).data.as_a(Reading)
    facts = ep.describe(ep.read(file, **dict(reading)))
    if as_json:
        typer.echo(json.dumps(facts, indent=2))
    else:
        summaries.recording(facts)


@app.command()
@with_flags(Labels, Preparing, Trials, Reading, also=_EVERY_TABLE)
def init(
    inputs: Inputs,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The study file.")] = Path("study.toml"),
    recipe: Recipe = None,
    *,
    settings: Unchecked,
) -> None:
    """Write a commented study file to edit, and for a folder a study.csv guessed from its paths."""
    from eegpipe.study.draft_manifest import start_study

    if draft := start_study(_study(inputs, recipe, settings).settings, out):
        typer.echo(draft)
    typer.echo(f"Wrote {out}. Edit it, then run: eegpipe evaluate {out} --out results")


@app.command()
@with_flags()
def recipe(
    name: Annotated[str, typer.Argument(help=RECIPES)],
) -> None:
    """Print a paper's experiment as a study file."""
    from eegpipe.config.study_file import recipe_text

    typer.echo(recipe_text(name), nl=False)


@app.command()
@with_flags(Export, Windowing, *_TO_CLEAN)
def preprocess(
    inputs: Inputs, out: OutFolder, recipe: Recipe = None, *, settings: Unchecked
) -> None:
    """Clean recordings into files for any EEG tool, with quality.csv and report.html."""
    study = _study(inputs, recipe, settings)
    quality = study.preprocess(out)
    done = len(quality) - len(study.failures)
    reused = f", of which {len(study.reused)} were up to date" if study.reused else ""
    typer.echo(f"Cleaned {done} recording(s){reused}. Report: {out / 'report.html'}")
    if flagged := int(quality["flags"].fillna("").astype(bool).sum()):
        typer.echo(f"In {flagged}, too much is left or was lost. The report begins with those.")
    finish(study.failures)


@app.command()
@with_flags(*_TO_EXTRACT, also=("evaluation.controls",))
def features(
    inputs: Inputs,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .parquet, .csv, .mat or .npz file.")],
    recipe: Recipe = None,
    *,
    settings: Unchecked,
) -> None:
    """Clean recordings, and save their features."""
    study = _study(inputs, recipe, settings)
    typer.echo(f"{study.extract(out)}\nWrote {out}")
    finish(study.failures)


@app.command()
@with_flags(Model, Evaluation, *_TO_EXTRACT)
def check(inputs: Inputs, recipe: Recipe = None, *, settings: Unchecked) -> None:
    """Show a study's design as understood, and what would make its score untrue."""
    study = _study(inputs, recipe, settings)
    audit = study.check()
    typer.echo(audit)
    finish(study.failures)
    if audit.refusals:
        raise typer.Exit(1)


@app.command()
@with_flags(Model, Evaluation, *_TO_EXTRACT)
def evaluate(inputs: Inputs, out: OutFolder, recipe: Recipe = None, *, settings: Unchecked) -> None:
    """Score one model or several, and write tables and a report."""
    study = _study(inputs, recipe, settings)
    summaries.evaluation(partial(study.evaluate, out), out)
    finish(study.failures)


@app.command()
@with_flags(Comparison, *_TO_EXTRACT)
def compare(inputs: Inputs, out: OutFolder, recipe: Recipe = None, *, settings: Unchecked) -> None:
    """Test where the conditions differ, and write statistics.csv and a report with maps."""
    study = _study(inputs, recipe, settings)
    summaries.comparison(study.compare(out), out)
    finish(study.failures)


@app.command()
@with_flags(Model, *_TO_EXTRACT, also=("evaluation.protocol",))
def train(
    inputs: Inputs,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The pipeline, as model.eegpipe.")],
    recipe: Recipe = None,
    *,
    settings: Unchecked,
) -> None:
    """Fit a model on all labelled data, and save the whole pipeline."""
    study = _study(inputs, recipe, settings)
    study.train(out)
    typer.echo(f"Wrote {out}. Next: eegpipe predict {out} INPUT --out predictions.csv")
    finish(study.failures)


@app.command()
@with_flags(Prediction, LabelSources, Trials, Reading, Rejection, Execution, also=_EVERY_TABLE)
def predict(
    pipeline: Annotated[Path, typer.Argument(help="A file from eegpipe train.")],
    inputs: Inputs,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv file.")],
    adapt: Annotated[
        bool, typer.Option("--adapt", help="Insist on a pipeline that was trained with --adapt.")
    ] = False,
    trust: Trust = "",
    *,
    settings: Unchecked,
) -> None:
    """Apply a saved pipeline to new recordings."""
    predictor = ep.Predictor.load(pipeline, trusted=comma_list(trust))
    summaries.predictions(predictor.predict(*inputs, out=out, adapt=adapt, **settings), out)
    finish(predictor.failures)


@app.command()
@with_flags(LabelSources, Trials, Reading, Rejection, Execution, also=_EVERY_TABLE)
def personalize(
    pipeline: Annotated[Path, typer.Argument(help="A file from eegpipe train.")],
    inputs: Inputs,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The new pipeline, as own.eegpipe.")],
    trust: Trust = "",
    *,
    settings: Unchecked,
) -> None:
    """Fit a saved pipeline to one person's labelled recordings, and save that as a new one."""
    predictor = ep.Predictor.load(pipeline, trusted=comma_list(trust)).personalize(
        *inputs, out=out, **settings
    )
    typer.echo(f"{predictor.personalization}\nWrote {out}")
    finish(predictor.failures)


@app.command()
@with_flags(Reading, also=("features.step", "features.reject"))
def live(
    pipeline: Annotated[Path, typer.Argument(help="A file from eegpipe train --causal.")],
    lsl: Annotated[str | None, typer.Option(metavar="NAME", help="A device's LSL stream.")] = None,
    replay: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A recording, in place of a device.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A new .csv file.")] = None,
    send: Annotated[
        str | None, typer.Option(metavar="NAME", help="Send the predictions as an LSL stream.")
    ] = None,
    step: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Between predictions. [default: training's]"),
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="N", min=0, help="End after so much signal.")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="Of a replay: 1 is real time, and 0 does not wait. "
            "[default: 1 in a terminal or with --send, else 0]",
        ),
    ] = None,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="For the LSL stream to appear.")
    ] = 30,
    trust: Trust = "",
    *,
    settings: Unchecked,
) -> None:
    """Predict a device's signal as it comes, and print a line of JSON for each window."""
    from eegpipe.cli.live_view import live_view, tally
    from eegpipe.live import lsl as lab_streaming_layer
    from eegpipe.live import sinks
    from eegpipe.live.replay import Replay
    from eegpipe.live.run import run
    from eegpipe.live.source import Source

    if (lsl is None) == (replay is None):
        raise SettingError("Give either --lsl NAME for a device, or --replay FILE.")
    if send is not None and send in ("", lsl):
        raise SettingError("--send needs a name of its own for the stream of predictions.")
    outputs: list[sinks.Sink] = [sinks.CsvFile(out)] if out else []
    predictor = ep.Predictor.load(pipeline, trusted=comma_list(trust))
    settings = merge(settings, {} if step is None else {"features": {"step": step}})
    source: Source
    if replay:
        is_watched = sys.stdout.isatty() or send is not None
        source = Replay(predictor, replay, float(is_watched) if speed is None else speed, settings)
    else:
        source = lab_streaming_layer.Inlet(predictor, str(lsl), wait, settings)
    if send:
        outputs.append(
            lab_streaming_layer.Outlet(send, sinks.columns_to_send(source.stream.skip(0)))
        )
    with live_view(source) as show:
        progress = run(source, [*outputs, sinks.JsonLines()], show, seconds)
    wrote = f" Wrote {out}" if out and progress.n_windows else ""
    typer.echo(f"{source.name}: {tally(progress)}.{wrote}", err=True)
