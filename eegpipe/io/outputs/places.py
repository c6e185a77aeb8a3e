"""Where each command of a study writes, and how its files are known when they have no receipt."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import pandas as pd

from eegpipe.io.outputs.quality_notes import KINDS, NOTES, note_cells, notices_in
from eegpipe.runtime.errors import SettingError, listing
from eegpipe.runtime.notices import notify
from eegpipe.runtime.output import write_csv
from eegpipe.runtime.output_folder import ANY_COMMAND, OutputFolder

QUALITY, CHOICES, REPORT = "quality.csv", "choices.csv", "report.html"
STATISTICS, EXPERIMENTS = "statistics.csv", "experiments"

_ROWS = rb"\Arecording,subject,session,trial,start,stop,label,"
_QUALITY = {"*quality.csv": rb"\Arecording,status,error,"}
_REPORT = {REPORT: rb"<footer>Made by eegpipe "}
_PIPELINE = {"*": rb"(?s)\APK.{28}pipeline\.json"}
_SIGNATURES = {
    "preprocess": {
        **_QUALITY,
        **_REPORT,
        "manifest.csv": rb"\Apath,[^\n]*\n\"?\./[^\n]*-clean_raw\.fif",
        "*.fif": rb'\{("text": .{0,1000})?"eegpipe": \{',
    },
    "evaluate": {
        **_QUALITY,
        **_REPORT,
        "summary.json": rb'"versions": \{\s*"eegpipe"',
        "scores.csv": rb"\Amethod,subject,task,",
        "subject_predictions.csv": rb"\Amethod,subject,label,",
        "*predictions.csv": rb"\Amethod,fold,",
        "importance.csv": rb"\Amethod,by,name,",
        "column_importance.csv": rb"\Amethod,subject,task,name,",
        "*means.csv": rb"\Amethod,setting\b",
        "sweeps.csv": rb"\Amethod,setting,",
        "by_subject.csv": rb"\Ameasure,tuning,task,subject,",
        "by_subject.tex": rb"\A\\begin\{table\}\s+\\centering\s.*\s.*\s+\\hline\s+Subject & ",
        "subsets.csv": rb"\Amethod,subset,",
        "controls.csv": rb"\Acontrol,(balanced_accuracy|r),low,high",
        "personalization.csv": rb"\Atrials,(balanced_accuracy|r),low,high",
        "selection.csv": rb"\Amethod,n_features,",
    },
    "compare": {**_QUALITY, **_REPORT, STATISTICS: rb"\Aname,feature,band,channel,effect_size,"},
    "features": {"*.parquet": rb'\{"format_version": \d+, "written_by"', "*.csv": _ROWS},
    "train": _PIPELINE,
    "personalize": _PIPELINE,
    "predict": {"*.csv": _ROWS + rb"[^\n]*prediction(,score_|\r?\n)"},
    ANY_COMMAND: _QUALITY,
}


def output_folder(path: Path, command: str) -> OutputFolder:
    """Return the folder as this command writes to it."""
    return OutputFolder(path, command, _SIGNATURES[command])


def report_unfinished(cleaned: Path) -> None:
    """Warn if a cleaned folder lacks recordings that failed, or has edits that were not applied."""
    folder = output_folder(cleaned, "preprocess")
    choices = folder.receipt(CHOICES) if (cleaned / CHOICES).is_file() else None
    if choices and not choices.vouches_for(cleaned / CHOICES):
        notify(
            f"{cleaned / CHOICES}: was changed after the cleaning, so the files do not follow it "
            "yet. Run eegpipe preprocess again."
        )
    quality = _quality_of(cleaned)
    if len(failed := quality["recording"][quality["status"] == "failed"]):
        notify(f"{cleaned}: lacks {listing(failed)}, whose cleaning failed. See {QUALITY}.")


def with_earlier_cleaning(quality: pd.DataFrame, inputs: Iterable[str]) -> pd.DataFrame:
    """Return a study's table with the failures and warnings of the cleaned folders that it read."""
    folders = [Path(text).parent if Path(text).suffix == ".csv" else Path(text) for text in inputs]
    earlier = [own for own in map(_quality_of, folders) if len(own)]
    if quality.empty or not earlier:
        return quality
    table = pd.concat(earlier).fillna("")
    said = {Path(row["output"]).name: notices_in(row) for row in table.to_dict("records")}
    rows = quality.astype(object).to_dict("records")
    for row in rows:
        row |= note_cells([*said.get(Path(row["recording"]).name, ()), *notices_in(row)])
    failed = table.loc[table["status"] == "failed", ["recording", "status", "error"]]
    return pd.DataFrame([*rows, *failed.to_dict("records")], dtype=object)


def _quality_of(cleaned: Path) -> pd.DataFrame:
    """The table that `preprocess` left in this folder, or an empty one."""
    columns = ["recording", "status", "error", "output", NOTES]
    folder = output_folder(cleaned, "preprocess")
    if (
        cleaned.is_dir()
        and (receipt := folder.receipt(QUALITY))
        and receipt.command == "preprocess"
    ):
        with suppress(OSError, ValueError, KeyError):
            table = pd.read_csv(cleaned / QUALITY, dtype=str, keep_default_na=False)
            return table[columns].join(table.filter([KINDS]))
    return pd.DataFrame(columns=columns)


def refuse_overwrite(folder: OutputFolder, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse before any work if an output would take the place of an input, or of a user's file."""
    names, taken = list(names), {path.resolve() for path in inputs}
    for path in (folder.path / name for name in names):
        if path.resolve() in taken:
            raise SettingError(f"{path}: is an input, and would be overwritten. Write elsewhere.")
    folder.check(names)


def write_file(out: Path, command: str, write: Callable[[Path], None]) -> None:
    """Make the single file that is a command's result, by calling `write` on a scratch path."""
    folder = output_folder(out.parent, command)
    with folder.locked(), folder.staged() as scratch:
        write(scratch / out.name)


def write_quality_beside(out: Path, quality: pd.DataFrame) -> None:
    """Write `quality.csv`, or where the user or another command has one, `<out>.quality.csv`."""
    folder = output_folder(out.parent, ANY_COMMAND)
    with folder.locked(), folder.staged() as scratch:
        receipt = folder.receipt(QUALITY) if (out.parent / QUALITY).exists() else None
        taken = folder.is_foreign(QUALITY) or (receipt and receipt.command != ANY_COMMAND)
        name = f"{out.stem}.{QUALITY}" if taken or out.name == QUALITY else QUALITY
        write_csv(scratch / name, quality)
