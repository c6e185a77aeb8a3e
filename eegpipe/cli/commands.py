"""The commands. Each is a thin layer over one public call, which it imports only when run."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import eegpipe as ep
from eegpipe.cli.console import finish, print_fields, reporting

app = typer.Typer(
    help="Raw EEG files to features to predictions.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Inputs = Annotated[list[Path], typer.Argument(metavar="INPUT...")]
Out = Annotated[Path, typer.Option("--out")]
Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]


def _given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


@app.command()
def demo(out: Out = Path("demo"), jobs: int | None = None, debug: Debug = False) -> None:
    """Simulate a small emotion study as BDF files, and evaluate it."""
    with reporting(debug):
        print_fields(ep.demo(out, jobs=jobs).summary)


@app.command()
def info(
    file: Path, as_json: Annotated[bool, typer.Option("--json")] = False, debug: Debug = False
) -> None:
    """Show a recording's rate, length, channels and events."""
    with reporting(debug):
        facts = ep.describe(ep.read(file))
        typer.echo(json.dumps(facts, indent=2)) if as_json else print_fields(facts)


@app.command()
def features(
    inputs: Inputs,
    out: Out,
    features: str | None = None,
    window: float | None = None,
    step: float | None = None,
    debug: Debug = False,
) -> None:
    """Clean recordings and save their features."""
    with reporting(debug):
        study = ep.Study(*inputs, features=_given(names=features, window=window, step=step))
        study.extract().save(out)
        finish(study.failures)


@app.command()
def evaluate(
    inputs: Inputs,
    out: Out,
    model: str | None = None,
    select: str | None = None,
    protocol: str | None = None,
    debug: Debug = False,
) -> None:
    """Score a model."""
    with reporting(debug):
        study = ep.Study(
            *inputs, model=_given(name=model, select=select), evaluation=_given(protocol=protocol)
        )
        print_fields(study.evaluate(out).summary)
        finish(study.failures)


@app.command()
def train(
    inputs: Inputs,
    out: Out,
    model: str | None = None,
    select: str | None = None,
    debug: Debug = False,
) -> None:
    """Fit a model on all labelled data, and save the whole pipeline."""
    with reporting(debug):
        study = ep.Study(*inputs, model=_given(name=model, select=select))
        study.train().save(out)
        finish(study.failures)


@app.command()
def predict(pipeline: Path, inputs: Inputs, out: Out, debug: Debug = False) -> None:
    """Apply a saved pipeline to new recordings."""
    with reporting(debug):
        from eegpipe.core.output import write_csv

        predictor = ep.Predictor.load(pipeline)
        write_csv(out, predictor.predict(*inputs))
        finish(predictor.failures)
