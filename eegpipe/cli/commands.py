"""The commands. Each is a thin layer over one public call, which it imports only when run.

A command's flags reach the study through `context.params`; `flags.py` says which is which setting.
"""

import json
from pathlib import Path
from typing import Annotated

import typer

import eegpipe as ep
from eegpipe.cli import flags, summaries
from eegpipe.cli.console import finish, reporting
from eegpipe.cli.flags import settings_from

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
def demo(
    context: typer.Context,
    out: flags.OutFolder = Path("demo"),
    jobs: flags.Jobs = None,
    seed: flags.Seed = None,
    debug: flags.Debug = False,
) -> None:
    """Simulate a small emotion study as BDF files, and take it through to a report."""
    with reporting(debug):
        summaries.evaluation(ep.demo(out, **settings_from(context.params)), out)


@app.command()
def download(
    name: Annotated[str, typer.Argument(help="eegmat or eegmmidb.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="[default: NAME]")] = None,
    subjects: Annotated[int, typer.Option(metavar="N", help="How many subjects.")] = 10,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="In place of PhysioNet.")
    ] = None,
    debug: flags.Debug = False,
) -> None:
    """Fetch an open data set from PhysioNet, to try real EEG."""
    with reporting(debug):
        source = {"mirror": mirror} if mirror else {}
        manifest = ep.download(name, out or name, n_subjects=subjects, **source)
        typer.echo(f"Downloaded and checked. Next: eegpipe evaluate {manifest} --out results")


@app.command()
def info(
    file: Annotated[Path, typer.Argument(help="A recording.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    sfreq: flags.Sfreq = None,
    unit: flags.Unit = None,
    debug: flags.Debug = False,
) -> None:
    """Show a recording's rate, length, channels and events."""
    with reporting(debug):
        facts = ep.describe(ep.read(file, sfreq=sfreq, unit=unit))
        if as_json:
            typer.echo(json.dumps(facts, indent=2))
        else:
            summaries.recording(facts)


@app.command()
def init(
    context: typer.Context,
    inputs: flags.Inputs,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The study file.")] = Path("study.toml"),
    recipe: flags.Recipe = None,
    sfreq: flags.Sfreq = None,
    debug: flags.Debug = False,
) -> None:
    """Write a commented study file to edit."""
    with reporting(debug):
        ep.Study(*inputs, **settings_from(context.params)).save(out)
        typer.echo(f"Wrote {out}. Edit it, then run: eegpipe evaluate {out} --out results")


@app.command()
def recipe(
    name: Annotated[str, typer.Argument(help="gfil, jcsfe, grslr, grmor or hypergraph.")],
    debug: flags.Debug = False,
) -> None:
    """Print a paper's experiment as a study file."""
    with reporting(debug):
        from eegpipe.study.study_file import recipe_path

        typer.echo(recipe_path(name).read_text(encoding="utf-8"), nl=False)


@app.command()
def preprocess(
    context: typer.Context,
    inputs: flags.Inputs,
    out: flags.OutFolder,
    recipe: flags.Recipe = None,
    no_ica: flags.NoIca = False,
    sfreq: flags.Sfreq = None,
    unit: flags.Unit = None,
    channels: flags.Channels = None,
    seed: flags.Seed = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    debug: flags.Debug = False,
) -> None:
    """Clean recordings into FIF files, with quality.csv and report.html."""
    with reporting(debug):
        study = ep.Study(*inputs, **settings_from(context.params))
        done = len(study.preprocess(out)) - len(study.failures)
        typer.echo(f"Cleaned {done} recording(s). Report: {out / 'report.html'}")
        finish(study.failures)


@app.command()
def features(
    context: typer.Context,
    inputs: flags.Inputs,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .parquet or .csv file.")],
    features: flags.Features = None,
    window: flags.Window = None,
    step: flags.Step = None,
    bands: flags.Bands = None,
    smooth: flags.Smooth = None,
    target: flags.Target = None,
    recipe: flags.Recipe = None,
    no_ica: flags.NoIca = False,
    sfreq: flags.Sfreq = None,
    unit: flags.Unit = None,
    channels: flags.Channels = None,
    seed: flags.Seed = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    debug: flags.Debug = False,
) -> None:
    """Clean recordings, and save their features."""
    with reporting(debug):
        study = ep.Study(*inputs, **settings_from(context.params))
        typer.echo(f"{study.extract(out)}\nWrote {out}")
        finish(study.failures)


@app.command()
def evaluate(
    context: typer.Context,
    inputs: flags.Inputs,
    out: flags.OutFolder,
    model: flags.Model = None,
    select: flags.Select = None,
    n_features: flags.NFeatures = None,
    tune: flags.Tune = False,
    adapt: flags.Adapt = False,
    protocol: flags.Protocol = None,
    optimistic: flags.Optimistic = False,
    permutations: flags.Permutations = None,
    allow_leakage: flags.AllowLeakage = False,
    features: flags.Features = None,
    window: flags.Window = None,
    step: flags.Step = None,
    bands: flags.Bands = None,
    smooth: flags.Smooth = None,
    target: flags.Target = None,
    recipe: flags.Recipe = None,
    no_ica: flags.NoIca = False,
    sfreq: flags.Sfreq = None,
    unit: flags.Unit = None,
    channels: flags.Channels = None,
    seed: flags.Seed = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    debug: flags.Debug = False,
) -> None:
    """Score one model or several, and write tables and a report."""
    with reporting(debug):
        study = ep.Study(*inputs, **settings_from(context.params))
        summaries.evaluation(study.evaluate(out), out)
        finish(study.failures)


@app.command()
def train(
    context: typer.Context,
    inputs: flags.Inputs,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The pipeline, as model.eegpipe.")],
    model: flags.Model = None,
    select: flags.Select = None,
    n_features: flags.NFeatures = None,
    tune: flags.Tune = False,
    adapt: flags.Adapt = False,
    features: flags.Features = None,
    window: flags.Window = None,
    step: flags.Step = None,
    bands: flags.Bands = None,
    smooth: flags.Smooth = None,
    target: flags.Target = None,
    recipe: flags.Recipe = None,
    no_ica: flags.NoIca = False,
    sfreq: flags.Sfreq = None,
    unit: flags.Unit = None,
    channels: flags.Channels = None,
    seed: flags.Seed = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    debug: flags.Debug = False,
) -> None:
    """Fit a model on all labelled data, and save the whole pipeline."""
    with reporting(debug):
        study = ep.Study(*inputs, **settings_from(context.params))
        study.train(out)
        typer.echo(f"Wrote {out}. Next: eegpipe predict {out} INPUT --out predictions.csv")
        finish(study.failures)


@app.command()
def predict(
    context: typer.Context,
    pipeline: Annotated[Path, typer.Argument(help="A file from eegpipe train.")],
    inputs: flags.Inputs,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .csv file.")],
    adapt: flags.Adapt = False,
    sfreq: flags.Sfreq = None,
    unit: flags.Unit = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    debug: flags.Debug = False,
) -> None:
    """Apply a saved pipeline to new recordings."""
    with reporting(debug):
        predictor = ep.Predictor.load(pipeline)
        table = predictor.predict(
            *inputs, out=out, adapt=adapt, **settings_from(context.params | {"adapt": None})
        )
        summaries.predictions(table, out)
        finish(predictor.failures)
