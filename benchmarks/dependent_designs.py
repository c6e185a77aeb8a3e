"""Random studies whose trials have more in common than their label, for `null.py`.

Whatever trials share, be it a session, a block, a baseline or a clip, shifts their features alike.
Without a planted effect the labels are unrelated to all of it.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

import eegpipe as ep

N_FEATURES, N_WINDOWS, SECONDS = 12, 2, 12
# How far each thing shifts the features of its trials. A window's own noise is 1.
SHIFTS = {"subject": 1.5, "day": 1.0, "part": 1.0, "rest": 1.0, "stimulus": 1.0, "own": 0.7}
COMPARE = "compare"


def sessions(rng, n_subjects, n_sessions=2):
    """The classes come in a random order, but in a mix that differs between the sessions."""
    return [
        {"subject": subject, "session": session, "label": label}
        for subject in range(n_subjects)
        for session, n_first in enumerate(rng.permutation(np.resize([5, 15], n_sessions)))
        for label in rng.permutation(np.arange(20) < n_first).astype(int)
    ]


def blocks(rng, n_subjects, n_sessions=1, n_blocks=12):
    """Blocks of three to six trials. Each pair of blocks has both classes, in a random order."""
    length = rng.integers(3, 7)
    return [
        {"subject": subject, "session": session, "label": label, "part": (subject, session, k)}
        for subject in range(n_subjects)
        for session in range(n_sessions)
        for k, label in enumerate(np.ravel([rng.permutation(2) for _ in range(n_blocks // 2)]))
        for _ in range(length)
    ]


def runs(rng, rated=False):
    """One session of four runs, which differ in their mix of classes or in their mean rating."""
    return [
        {"subject": 0, "session": 0, "label": label, "part": k}
        for k, n_first in enumerate(rng.permutation([4, 16] * 2))
        for label in (
            rng.normal(rng.normal(), size=20)
            if rated
            else rng.permutation(np.arange(20) < n_first).astype(int)
        )
    ]


def baselines(rng, n_subjects):
    """Four trials in a row are corrected by one rest, and three of them have one label."""
    return [
        {"subject": subject, "session": 0, "label": label, "rest": (subject, k), "place": 4 * k}
        for subject in range(n_subjects)
        for k, usual in enumerate(rng.permutation(np.arange(12) % 2))
        for label in rng.permutation([usual, usual, usual, 1 - usual])
    ]


def clips(rng, n_subjects, rated=False):
    """Everyone watches the same 20 clips, in an order of their own."""
    of_clip = rng.normal(size=20) if rated else np.arange(20) % 2
    return [
        {"subject": subject, "session": 0, "stimulus": clip}
        | {"label": of_clip[clip] + (0.5 * rng.normal() if rated else 0)}
        for subject in range(n_subjects)
        for clip in rng.permutation(20)
    ]


def ratings(rng, n_subjects, run=1):
    """People differ in how high they rate. With `run`, so many trials in a row get one rating."""
    return [
        {"subject": subject, "session": 0, "label": level + rating, "part": (subject, k)}
        for subject, level in enumerate(rng.normal(size=n_subjects))
        for k, rating in enumerate(rng.normal(size=16))
        for _ in range(run)
    ]


class Kind(NamedTuple):
    """A design, and what is asked of it: a protocol, or `COMPARE`."""

    name: str
    trials: Callable
    question: str
    rated: bool = False


KINDS = [
    Kind("Sessions, 5 subjects", partial(sessions, n_subjects=5), "cross-trial"),
    Kind("Sessions, 5 subjects", partial(sessions, n_subjects=5), "cross-session"),
    Kind("Sessions, 1 subject", partial(sessions, n_subjects=1, n_sessions=4), COMPARE),
    Kind("Blocks, 1 subject", partial(blocks, n_subjects=1), "cross-trial"),
    Kind(
        "A block of each class in 6 sessions",
        partial(blocks, n_subjects=1, n_sessions=6, n_blocks=2),
        "leave-one-session-out",
    ),
    Kind("Blocks, 6 subjects", partial(blocks, n_subjects=6), "cross-trial"),
    Kind("Blocks, 8 subjects", partial(blocks, n_subjects=8, n_blocks=4), "cross-subject"),
    Kind("Blocks, 1 subject", partial(blocks, n_subjects=1), COMPARE),
    Kind("Blocks, 8 subjects", partial(blocks, n_subjects=8, n_blocks=4), COMPARE),
    Kind("Runs, 1 subject", runs, "cross-trial"),
    Kind("Runs, 1 subject", runs, COMPARE),
    Kind("Rated runs, 1 subject", partial(runs, rated=True), COMPARE, True),
    Kind("Shared baselines, 1 subject", partial(baselines, n_subjects=1), "cross-trial"),
    Kind("Shared baselines, 5 subjects", partial(baselines, n_subjects=5), "cross-trial"),
    Kind("Shared baselines, 1 subject", partial(baselines, n_subjects=1), COMPARE),
    Kind("Shared clips, 8 subjects", partial(clips, n_subjects=8), "cross-subject"),
    Kind("Shared clips, 8 subjects", partial(clips, n_subjects=8), "cross-stimulus"),
    Kind("Shared clips, 8 subjects", partial(clips, n_subjects=8), COMPARE),
    Kind(
        "Rated clips, 8 subjects", partial(clips, n_subjects=8, rated=True), "cross-stimulus", True
    ),
    Kind("Ratings, 8 subjects", partial(ratings, n_subjects=8), "cross-subject", True),
    Kind("Ratings, 8 subjects", partial(ratings, n_subjects=8), "cross-trial", True),
    Kind(
        "Ratings of blocks, 1 subject", partial(ratings, n_subjects=1, run=3), "cross-trial", True
    ),
    Kind("Ratings, 8 subjects", partial(ratings, n_subjects=8), COMPARE, True),
    Kind("Ratings of blocks, 1 subject", partial(ratings, n_subjects=1, run=3), COMPARE, True),
]


def draw(kind, rng, *, effect=0.0, file_for_each_trial=False):
    """Return a study. `effect` is what a class, or 2 SD of a rating, adds to four features."""
    trials = pd.DataFrame(kind.trials(rng))
    trials["trial"] = trials.groupby(["subject", "session"]).cumcount() + 1
    groups = trials.assign(
        day=list(zip(trials.subject, trials.session, strict=True)), own=trials.index
    )
    values = np.zeros((len(trials), N_FEATURES))
    for name in groups.columns.intersection(list(SHIFTS)):
        shifts = defaultdict(lambda size=SHIFTS[name]: size * rng.normal(size=N_FEATURES))
        values += [shifts[group] for group in groups[name]]
    values[:, :4] += effect * trials[["label"]].to_numpy() * (0.5 if kind.rated else 1)

    rows = _in_files(trials, file_for_each_trial).loc[trials.index.repeat(N_WINDOWS)]
    rows["start"] += 4 * rows.groupby(level=0).cumcount()
    rows = rows.assign(stop=rows["start"] + 4).reset_index(drop=True)
    noise = rng.normal(size=(len(rows), N_FEATURES))
    return ep.FeatureMatrix(values.repeat(N_WINDOWS, axis=0) + noise, rows=rows)


def _in_files(trials, file_for_each_trial):
    """A trial's own file begins with its baseline, which is then a copy of the shared one."""
    rows = trials.filter(["subject", "session", "trial", "label", "stimulus"])
    ids = ["subject", "session", "trial"] if file_for_each_trial else ["subject", "session"]
    rows = rows.assign(recording=rows[ids].astype(str).agg("-".join, axis=1))
    rows["start"] = 4.0 + (0 if file_for_each_trial else SECONDS * (rows["trial"] - 1))
    if "rest" in trials:
        rows["baseline_start"] = 0.0 if file_for_each_trial else SECONDS * trials["place"]
        rows["baseline_stop"] = rows["baseline_start"] + 4
    return rows
