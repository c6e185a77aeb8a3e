"""The command line: argument parsing and printing, nothing else."""

from eegpipe.cli.commands import app


def main() -> None:
    """Run `eegpipe`."""
    app(prog_name="eegpipe")
