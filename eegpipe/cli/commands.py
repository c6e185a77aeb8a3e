"""The commands. Each is a thin layer over one public call, which it imports only when run."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import eegpipe as ep
from eegpipe.cli import summaries
from eegpipe.cli.console import finish
from eegpipe.cli.flags import RECIPES, Inputs, OutFolder, Recipe, with_flags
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
    parse_settings,
)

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

    if draft := start_study(ep.Study(*inputs, recipe=recipe, **settings).settings, out):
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
    study = ep.Study(*inputs, recipe=recipe, **settings)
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
    study = ep.Study(*inputs, recipe=recipe, **settings)
    typer.echo(f"{study.extract(out)}\nWrote {out}")
    finish(study.failures)


@app.command()
@with_flags(Model, Evaluation, *_TO_EXTRACT)
def check(inputs: Inputs, recipe: Recipe = None, *, settings: Unchecked) -> None:
    """Show a study's design as understood, and what would make its score untrue."""
    study = ep.Study(*inputs, recipe=recipe, **settings)
    audit = study.check()
    typer.echo(audit)
    finish(study.failures)
    if audit.refusals:
        raise typer.Exit(1)


@app.command()
@with_flags(Model, Evaluation, *_TO_EXTRACT)
def evaluate(inputs: Inputs, out: OutFolder, recipe: Recipe = None, *, settings: Unchecked) -> None:
    """Score one model or several, and write tables and a report."""
    study = ep.Study(*inputs, recipe=recipe, **settings)
    summaries.evaluation(partial(study.evaluate, out), out)
    finish(study.failures)


@app.command()
@with_flags(Comparison, *_TO_EXTRACT)
def compare(inputs: Inputs, out: OutFolder, recipe: Recipe = None, *, settings: Unchecked) -> None:
    """Test where the conditions differ, and write statistics.csv and a report with maps."""
    study = ep.Study(*inputs, recipe=recipe, **settings)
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
    study = ep.Study(*inputs, recipe=recipe, **settings)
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
    *,
    settings: Unchecked,
) -> None:
    """Apply a saved pipeline to new recordings."""
    predictor = ep.Predictor.load(pipeline)
    summaries.predictions(predictor.predict(*inputs, out=out, adapt=adapt, **settings), out)
    finish(predictor.failures)
