"""Who the subjects are."""

import re
from collections.abc import Iterator

import pandas as pd

from eegpipe.core.design.rows import FIELDS, as_ids, column_for
from eegpipe.evaluation.audit.findings import Finding
from eegpipe.evaluation.audit.spelling import id_key, spelled_twice
from eegpipe.runtime.errors import listing

# These may also name a file or a condition, so taking one for the subject is a guess.
_PERHAPS_SUBJECT = re.compile(
    r"(patient|user|child|student|pupil|individual|client|case|driver|player|animal|subjects"
    r"|participants)(id|no|nr|number)?|id|pid|sid|uid|name|who|initials|pseudonym|code"
)


def with_subjects(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """Return the rows with their subjects as well as they can be told, and how they were."""
    usual = column_for("subject", rows.columns)
    if rows["subject"].any():
        taken = usual and rows["subject"].equals(as_ids(rows[usual]))
        return rows, [_taken_from(usual)] if usual and taken else []
    if usual:
        return rows.assign(subject=as_ids(rows[usual])), [_taken_from(usual)]
    if guess := next((name for name in rows.columns if _may_name_people(rows, name)), None):
        subjects = as_ids(rows[guess])
        message = (
            f"No column is named subject, so the {subjects.nunique()} values of {guess!r} were "
            "taken for the subjects. If that is right, rename it; if not, add a column subject."
        )
        return rows.assign(subject=subjects), [Finding("warning", "subjects", message)]
    if (n_recordings := rows["recording"].nunique()) == 1:
        note = "No subject is named, so all rows are taken for one person's."
        return rows, [Finding("note", "subjects", note)]
    message = (
        f"No subject is named, so all {n_recordings} recordings are taken for one person's. If "
        "they are not, a model can score by recognising people. Add a column subject."
    )
    return rows, [Finding("warning", "subjects", message)]


def subject_findings(trials: pd.DataFrame) -> Iterator[Finding]:
    """Find people and sessions that have two ids, or none."""
    if twice := spelled_twice(trials["subject"].unique(), id_key):
        message = (
            f"The subjects {listing(twice, limit=3)} look like one person typed in two ways, who "
            "would be both trained on and tested. Spell them alike, or tell them apart."
        )
        yield Finding("refusal", "subjects", message, leak=True)
    sessions = trials.groupby("subject")["session"].unique()
    if twice := sorted({pair for own in sessions for pair in spelled_twice(own, id_key)}):
        message = (
            f"The sessions {listing(twice, limit=3)} of a subject look like one session typed in "
            "two ways. Spell them alike, or tell them apart."
        )
        yield Finding("refusal", "subjects", message, leak=True)
    unnamed = trials["subject"] == ""
    if unnamed.any() and not unnamed.all():
        names = listing(trials["recording"][unnamed].unique(), limit=3) or "Some rows"
        message = (
            f"{names}: no subject is named, though the other rows have one. These are taken for "
            "one more person, who may be among the others. Name their subjects."
        )
        yield Finding("warning", "subjects", message)


def _taken_from(column: str) -> Finding:
    return Finding("note", "subjects", f"The subjects are taken from the column {column!r}.")


def _may_name_people(rows: pd.DataFrame, name: object) -> bool:
    """A person's name stays the same through a recording, and is more than the label."""
    if name in FIELDS or not _PERHAPS_SUBJECT.fullmatch(re.sub(r"[\W_]", "", str(name).lower())):
        return False
    ids = as_ids(rows[name])
    is_the_label = (ids.groupby(rows["label"]).nunique() == 1).all()
    if rows["recording"].nunique() > 1:
        steady = (ids.groupby(rows["recording"]).nunique() == 1).all()
    else:  # one table or Epochs object with everyone in it
        steady = rows["trial"].groupby(ids).nunique().min() > 1
    return bool(ids.all() and steady and not is_the_label)
