"""Ratings: a sheet with a row for each subject, session or trial, joined to a study's rows."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import pandas as pd

from eegpipe.core.design.rows import FIELDS, as_ids, column_for
from eegpipe.io.manifests.manifest import RESERVED, labels_in
from eegpipe.io.manifests.sheet import Sheet, normalized_name, read_sheet_by
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify

_KEYS = ("subject", "session", "trial")
_TRIAL = re.compile("trial(id|no|nr|num|number|code|name|idx|index)")
# Words before an id that say only what kind of id it is.
_KIND = re.compile(r"(subject|subj|sub|participant|session|sess|ses|trial)([\W_]+|(?=\d))")

Key = tuple[str, ...]


def read_ratings(path: Path) -> Sheet:
    """Read a ratings sheet, with its id columns named subject, session and trial."""

    def fit(cells: list[str]) -> tuple[int, int] | None:
        # A title may mention the subject too, but the header has more ids or more cells.
        n_ids, n_cells = len(_id_columns(cells)), sum(map(bool, cells))
        return (n_ids, n_cells) if n_ids and n_cells > 1 else None

    wanted = "a column named subject, session or trial beside a column of ratings"
    sheet = read_sheet_by(path, fit, wanted=wanted, known=(*_KEYS, "label"))
    renamed = {column: field for field, column in _id_columns(sheet.columns).items()}
    sheet.columns = [renamed.get(name, name) for name in sheet.columns]
    sheet.rows = {
        line: {renamed.get(name, name): text for name, text in row.items()}
        for line, row in sheet.rows.items()
    }
    if set(sheet.columns) <= set(_KEYS):
        raise InputError(f"{path}: holds ids but no ratings. Add a column for each rating.")
    return sheet


def join_ratings(
    rows: pd.DataFrame, sheet: Sheet, counted: Mapping[str, int] | None = None
) -> pd.DataFrame:
    """Return the sheet's columns, with a row for each of `rows`. Those left over are reported.

    `rows` has the fields of feature rows. Where the sheet has nothing, the values are missing.
    `counted` has the number of trials of each recording whose trials are its events, counted.
    """
    shared, counted = _shared_columns(rows, sheet), counted or {}
    ours = list(zip(*(as_ids(rows[column]) for column in shared.values()), strict=True))
    line_of = _lines_by_key(sheet, list(shared), set(ours))
    miscounted = _miscounted(rows, ours, list(shared), line_of, counted)
    for recording, n_rated in miscounted.items():
        notify(
            f"has the events of {counted[recording]} trials, but {sheet.path.name} rates "
            f"{n_rated}, so its trials may get their neighbours' ratings. It is left unrated. Give "
            "each trial's number, start and stop in a manifest.",
            recording=recording,
        )
    unrated = [key for key in dict.fromkeys(ours) if key not in line_of]
    unused = [line_of[key] for key in line_of.keys() - set(ours)]

    def named(key: Key) -> str:
        return " ".join(
            f"{name} {value or '(empty)'}" for name, value in zip(shared, key, strict=True)
        )

    left_over = listing(
        f"{named(tuple(sheet.rows[line][name] for name in shared))} (line {line})"
        for line in sorted(unused)
    )
    if len(unused) == len(line_of):
        raise InputError(
            f"{sheet.path}: none of its rows matches a recording. It has {left_over}; the "
            f"recordings have {listing(map(named, unrated))}. Spell the ids alike."
        )
    if "subject" in shared and "trial" in shared:
        recordings = Counter(key for key, _ in set(zip(ours, rows["recording"], strict=True)))
        if twice := sorted(key for key, n in recordings.items() if n > 1 and key in line_of):
            text = (
                f"{sheet.path}: {listing(map(named, twice), limit=3)} occurs in several "
                "recordings, which would share one rating. Tell them apart by a session, or by "
                "{trial} in the pattern, in both the study and the sheet."
            )
            if {key[0] for key in twice} & {key[0] for key in line_of.keys() - set(ours)}:
                raise InputError(text)  # the ratings that are left over were meant for them
            notify(text)
    if unrated:
        notify(f"{sheet.path.name}: has no row for {listing(map(named, unrated))}, left unrated.")
    if unused:
        notify(f"{sheet.path.name}: no recording or trial matches {left_over}.")
    recordings_and_keys = zip(rows["recording"], ours, strict=True)
    lines = [0 if name in miscounted else line_of.get(key, 0) for name, key in recordings_and_keys]
    joined = {}
    for name in (name for name in sheet.columns if name not in (*_KEYS, *shared)):
        values = labels_in(sheet) if name == "label" else sheet.values(name)
        taken = name != "label" and name.lower() in (*FIELDS, *RESERVED)
        cells = [values.get(line) for line in lines]
        column = pd.Series(cells, rows.index, dtype=object)
        joined[f"rated_{name}" if taken else name] = (
            column if name == "label" else column.infer_objects()
        )
    return pd.DataFrame(joined, rows.index)


def _miscounted(
    rows: pd.DataFrame,
    ours: Sequence[Key],
    fields: list[str],
    rated: Collection[Key],
    counted: Mapping[str, int],
) -> dict[str, int]:
    """The recordings with a lost or a stray event, each with the number of trials in the sheet.

    A count that most recordings have is the experiment's, whatever the sheet rates.
    """
    if "trial" not in fields or not counted:
        return {}
    at, last = fields.index("trial"), Counter[Key]()
    for key in (key for key in rated if key[at].isdecimal()):
        whose = key[:at] + key[at + 1 :]
        last[whose] = max(last[whose], int(key[at]))
    usual, times = Counter(counted.values()).most_common(1)[0]
    found = {}
    for name, key in dict(zip(rows["recording"], ours, strict=True)).items():
        n_events, n_rated = counted.get(name, 0), last[key[:at] + key[at + 1 :]]
        is_odd = n_events != usual if times > 1 else n_events < n_rated
        if n_events and n_rated and n_events != n_rated and is_odd:
            found[name] = n_rated
    return found


def _id_columns(names: Sequence[str]) -> dict[str, str]:
    """The column of each id, under its own name or another usual one."""
    bare = {re.sub(r"[\W_]", "", name.lower()): name for name in reversed(names)}
    found = {
        "subject": column_for("subject", names),
        "session": column_for("session", names),
        "trial": next((name for plain, name in bare.items() if _TRIAL.fullmatch(plain)), None),
    }
    return {field: name for field in _KEYS if (name := bare.get(field) or found[field])}


def _shared_columns(rows: pd.DataFrame, sheet: Sheet) -> dict[str, str]:
    """The columns to join on, as the sheet and as the rows call them."""
    shared = {key: key for key in _KEYS if key in sheet.columns and as_ids(rows[key]).any()}
    lacking = [key for key in _KEYS if key in sheet.columns and key not in shared]

    def repeats() -> bool:
        keys = {tuple(row[name] for name in shared) for row in sheet.rows.values()}
        return len(keys) < len(sheet.rows)

    # Such as the run or the video, where the ids alone do not tell the sheet's rows apart.
    in_rows = {normalized_name(str(name)): name for name in rows if rows[name].notna().any()}
    for name in sheet.columns:
        also = in_rows.get(normalized_name(name))
        if also and also not in (*_KEYS, "start", "stop") and repeats():
            shared[name] = also
    whose = "subject" in lacking and rows["recording"].nunique() > 1
    if not shared or whose or (lacking and repeats()):
        raise InputError(
            f"{sheet.path}: lists its ratings by {listing(lacking) or 'trial'}, which the "
            "recordings do not have. Give that in a manifest, or with --pattern."
        )
    return shared


def _lines_by_key(sheet: Sheet, names: list[str], ours: Collection[Key]) -> dict[Key, int]:
    """The line of each key, spelled as the study spells it."""
    spellings = [
        _as_spelled_in({key[i] for key in ours}, {row[name] for row in sheet.rows.values()})
        for i, name in enumerate(names)
    ]
    line_of: dict[Key, int] = {}
    for line, row in sheet.rows.items():
        key = tuple(spelled[row[name]] for name, spelled in zip(names, spellings, strict=True))
        if not all(key):
            empty = names[key.index("")]
            raise sheet.error(
                line, f"the {empty} is empty. Fill it in, also where cells are merged."
            )
        if (first := line_of.setdefault(key, line)) != line:
            ids = " ".join(f"{name} {row[name]}" for name in names)
            if any(row[n] != sheet.rows[first][n] for n in sheet.columns if n not in names):
                raise sheet.error(
                    line, f"{ids} is rated on line {first} too. Keep one row, or add the column "
                    "that tells them apart: subject, session or trial."
                )  # fmt: skip
            notify(f"{sheet.path.name}: line {line} repeats line {first} ({ids}), and is left out.")
    return line_of


def _as_spelled_in(ours: set[str], theirs: set[str]) -> dict[str, str]:
    """Each of their ids as one of ours, where just one of ours can be meant, or else unchanged."""
    plain = {text: _plain_id(text) for text in (ours | theirs) - {""}}
    # P1 is 1, and S1 too, only if no id on its side has another letter, as controls have in C1.
    matches = [[re.fullmatch(r"(\D*)\d+", plain[t]) for t in side if t] for side in (ours, theirs)]
    prefixes = [{match[1] if match else None for match in side} for side in matches]
    if all(len(side) == 1 and None not in side for side in prefixes) and {""} in prefixes:
        plain = {text: re.sub(r"\D", "", bare) for text, bare in plain.items()}
    meant: dict[str, list[str]] = {}
    for text in ours - {""}:
        meant.setdefault(plain[text], []).append(text)
    unique = {bare: texts[0] for bare, texts in meant.items() if len(texts) == 1}
    return {text: unique.get(plain[text], text) if text else "" for text in theirs}


def _plain_id(text: str) -> str:
    """What is left of an id without letter case, "sub-", leading zeros and a decimal zero."""
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", text.casefold())
    kind = _KIND.match(text)
    text = text[kind.end() :] if kind else text
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"(?<=[^\W\d_])[\W_](?=\d)", "", text))
