"""Whether the labels are the classes that the user thinks they are."""

import re
from collections.abc import Iterator
from itertools import permutations

import numpy as np
import pandas as pd

from eegpipe.core.design.rows import FIELDS, IDS
from eegpipe.evaluation.audit.findings import Finding
from eegpipe.evaluation.audit.spelling import label_key, one_slip_apart, spelled_twice
from eegpipe.runtime.errors import listing
from eegpipe.runtime.text import counted

_RATING_NAME = re.compile("valence|arousal|dominance|liking|familiarity|rating|score|scale|likert")
_THRESHOLD = "Set threshold under [labels] to make high and low of them, or give --regression."
_MOST_CLASSES = 200  # of which every pair is compared


def no_classes(labels: pd.Series) -> Finding | None:
    """Return why nothing can be fitted to these labels, if that is so."""
    known = labels.dropna().infer_objects()
    if known.empty:
        message = (
            "No row has a label. List the recordings in a manifest with the columns path, "
            "subject and label, or map events to labels in a study file."
        )
    elif known.nunique() < 2:
        message = f"Every row has the label {known.tolist()[0]!r}; two classes are needed."
    elif known.dtype.kind == "f" and (known % 1 != 0).any():
        message = f"The labels are ratings, not classes. {_THRESHOLD}"
    else:
        return None
    return Finding("refusal", "labels", message)


def no_ratings(labels: pd.Series) -> Finding | None:
    """Return why no regression can be fitted to these labels, if that is so."""
    known = labels.dropna()
    numbers = pd.to_numeric(known, errors="coerce").astype(float)
    if known.empty:
        message = "No row has a rating. Name the column of the ratings with --target."
    elif not np.isfinite(numbers).all():
        wrong = known[~np.isfinite(numbers)].tolist()[0]
        message = (
            f"A regression needs numbers, and the labels hold {wrong!r}. Name the column of the "
            "ratings with --target."
        )
    elif numbers.nunique() < 2:
        message = f"Every row is rated {numbers.iloc[0]:g}, so there is nothing to predict."
    else:
        return None
    return Finding("refusal", "labels", message)


def rating_findings(trials: pd.DataFrame) -> Iterator[Finding]:
    """Find ratings so far from the others that they may be a code for a missing one."""
    ratings = trials["label"]
    low, high = ratings.quantile([0.1, 0.9])
    if high > low and len(odd := ratings[~ratings.between(3 * low - 2 * high, 3 * high - 2 * low)]):
        message = (
            f"The rating {listing((f'{r:g}' for r in odd.unique()), limit=3)} lies far from "
            f"the usual {low:g} to {high:g}. If it stands for no rating, leave it empty."
        )
        yield Finding("warning", "labels", message)


def look_like_ratings(rows: pd.DataFrame) -> bool:
    """Whether the labels are amounts, and not the codes of a few conditions."""
    known = rows[rows["label"].notna()].drop_duplicates([*IDS, "label"])
    if no_ratings(known["label"]):
        return False
    fractional = (pd.to_numeric(known["label"]).astype(float) % 1 != 0).any()
    return bool(fractional or _as_ratings(known, known["label"].value_counts()))


def label_findings(rows: pd.DataFrame, trials: pd.DataFrame) -> Iterator[Finding]:
    """Find classes that are spelled twice, mistyped, rare, or really ratings."""
    counts = trials["label"].value_counts()
    if twice := spelled_twice(counts.index, label_key):
        message = (
            f"The labels {listing(twice, limit=3)} look like one class typed in two ways. Spell "
            "them alike, or tell them apart."
        )
        # Short codes such as R and r may differ in case on purpose.
        codes = all(re.fullmatch(r"[A-Za-z]\d?", str(label)) for label in counts.index)
        yield Finding("warning" if codes else "refusal", "labels", message)
    elif ratings := _as_ratings(rows, counts):
        yield ratings
    else:
        yield from _slips_and_rare_classes(trials, counts)
    if mixed := trials["number"].duplicated().sum():
        message = (
            f"{counted(mixed, 'trial')} with several labels will each be kept whole, and scored as "
            "several. Give each stretch that has its own label its own trial."
        )
        yield Finding("note", "labels", message)


def _as_ratings(rows: pd.DataFrame, counts: pd.Series) -> Finding | None:
    """Codes of conditions are few, and about equally common. Ratings are many, or uneven."""
    numbers = pd.to_numeric(counts.index.astype(str).str.replace(",", "."), errors="coerce")
    if numbers.isna().any() or len(counts) < 4:
        return None
    others = (name for name in rows.columns if name not in FIELDS)
    source = next((str(n) for n in others if (rows[n] == rows["label"]).all()), "label")
    named_so = _RATING_NAME.search(source.lower())
    uneven = counts.max() > 1.5 * counts.min()
    usual_scale = len(counts) >= 7 and numbers.min() == 1 and numbers.max() in (7, 9, 10)
    hardly_repeated = len(counts) > max(10, counts.sum() / 2)
    if not (named_so or usual_scale or hardly_repeated or (uneven and len(counts) >= 5)):
        return None
    message = (
        f"The column {source!r} holds {len(counts)} numbers from {numbers.min():g} to "
        f"{numbers.max():g}, which look like ratings and would each be a class. {_THRESHOLD}"
    )
    return Finding("refusal" if hardly_repeated else "warning", "labels", message)


def _slips_and_rare_classes(trials: pd.DataFrame, counts: pd.Series) -> Iterator[Finding]:
    subjects = trials.groupby("label")["subject"].agg(frozenset)
    within_subjects = (trials.groupby("subject")["label"].nunique() > 1).any()
    slips, n_subjects = {}, trials["subject"].nunique()
    for rarer, usual in permutations(counts.index[:_MOST_CLASSES], 2):
        apart = within_subjects and not subjects[rarer] & subjects[usual]
        in_everyone = len(subjects[rarer]) == n_subjects > 1 and counts[rarer] >= 3 * n_subjects
        suspect = counts[rarer] <= counts[usual] / (1 if apart else 2) and not in_everyone
        if suspect and usual not in slips and _could_be_slip(str(rarer), str(usual)):
            slips[rarer] = usual
    for rarer, usual in slips.items():
        where = listing(trials["recording"][trials["label"] == rarer].unique(), limit=3)
        found = ", in ".join(filter(None, [counted(counts[rarer], "trial"), where]))
        message = (
            f"The label {rarer!r} ({found}) may be a slip for {usual!r}, and is taken for a class "
            "of its own. Correct it if so."
        )
        yield Finding("warning", "labels", message)
    rare = [repr(k) for k in counts.index if counts[k] == 1 and k not in slips]
    if rare and counts.max() > 2:
        message = (
            f"The class {listing(rare)} has a single trial, so it cannot be both learned and "
            "tested. Correct its label, or leave it empty."
        )
        yield Finding("warning", "labels", message)


def _could_be_slip(first: str, second: str) -> bool:
    """Codes such as HVHA and HVLA, or level1 and level2, differ in one place on purpose."""
    words = [key for k in (first, second) if isinstance(key := label_key(k.casefold()), str)]
    if len(words) < 2:  # numbers
        return False
    digits = [re.sub(r"\D", "", word) for word in words]
    is_code = max(map(len, words)) < 4 or (first.isupper() and len(words[0]) == len(words[1]) <= 4)
    enumerated = any(re.search(r"(?i)[\W_][a-z]$|(?-i:[a-z][A-Z])$", k) for k in (first, second))
    return digits[0] == digits[1] and not (is_code or enumerated) and one_slip_apart(*words)
