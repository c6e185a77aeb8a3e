"""Whether the folds can answer the question, judged by who and when each row is."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from eegpipe.core.design.folds import Fold, tested_rows
from eegpipe.core.design.rows import group_index
from eegpipe.core.design.spans import overlapping_trials, paired_with, stretch_index
from eegpipe.core.matrix.estimator import shares
from eegpipe.evaluation.audit.findings import Finding
from eegpipe.evaluation.audit.overview import has_one_label_each, in_halves
from eegpipe.runtime.errors import listing
from eegpipe.scoring.chance import chance_level
from eegpipe.scoring.metrics import row_weights


def split_findings(
    rows: pd.DataFrame,
    trials: pd.DataFrame,
    folds: Sequence[Fold],
    copies: np.ndarray,
    *,
    rated: bool,
) -> list[Finding]:
    """Return what is wrong with the folds. `copies` are pairs of row numbers of `trials`."""
    of_classes = [] if rated else [*_classes(rows, folds)]
    if leak := _leak(rows, folds, trials["number"].to_numpy()[copies]):
        return [Finding("refusal", "split", leak, leak=True), *of_classes]
    if rated:  # a subject's mean rating is weighed beside the score, as its baseline
        halves = in_halves(rows, trials), in_halves(trials, trials)
        return [*_shared_people(rows, folds), *_blocks(*halves, folds)]
    by_place = [*_blocks(rows, trials, folds)] or [*_by_recording(trials, rows, folds)]
    return [*of_classes, *_shared_people(rows, folds), *by_place]


def _leak(rows: pd.DataFrame, folds: Sequence[Fold], copies: np.ndarray) -> str | None:
    trial, subject = group_index(rows), group_index(rows, ("subject",))

    def parts(pairs: np.ndarray) -> bool:
        return bool(len(pairs)) and any(
            np.isin(trial[fold.train], paired_with(trial[fold.test], pairs)).any() for fold in folds
        )

    if any(_on_both_sides(trial, fold) for fold in folds):
        return (
            "This split puts windows of one trial on both sides, so a model can score by knowing "
            "the trial."
        )
    if parts(overlapping_trials(rows)):
        return (
            "This split puts trials or epochs that overlap in time on both sides, so a model is "
            "tested on samples that it was trained on. Cut them so that they share none."
        )
    if parts(copies):
        return "This split puts copies of the same EEG on both sides. Leave out the copies."
    if (
        has_one_label_each(rows)
        and not _names_people(rows)
        and any(_pools_people(subject, fold) for fold in folds)
    ):
        return (
            "Each subject has one label, and this split puts a subject on both sides, so a model "
            "can score by knowing the person."
        )
    return None


def _names_people(rows: pd.DataFrame) -> bool:
    """Whether the task is to tell who someone is, for which they must be on both sides."""
    return bool((rows["label"].astype(str) == rows["subject"]).all())


def _on_both_sides(groups: np.ndarray, fold: Fold) -> bool:
    return bool(
        np.bincount(groups[fold.train], minlength=groups.max() + 1)[groups[fold.test]].any()
    )


def _pools_people(subject: np.ndarray, fold: Fold) -> bool:
    return bool(np.ptp(subject[fold.train]) > 0) and _on_both_sides(subject, fold)


def _classes(rows: pd.DataFrame, folds: Sequence[Fold]) -> Iterator[Finding]:
    """Find folds that have too few classes to learn from, or to be scored on."""
    label, classes = pd.factorize(rows["label"])
    trained = [np.unique(label[fold.train]) for fold in folds]
    unlearned = [~np.isin(label[f.test], known) for f, known in zip(folds, trained, strict=True)]
    single = [known[0] for known in trained if len(known) == 1]
    tested = label[tested_rows(folds)]

    def named(codes: Sequence[int] | np.ndarray) -> str:
        return listing(map(repr, classes[np.unique(codes)].tolist()), limit=4)

    if single:
        message = (
            f"In {len(single)} of {len(folds)} folds the training rows hold a single class "
            f"({named(single)}), so no model can be fitted"
        )
        if len(single) > len(folds) / 2:
            yield Finding("refusal", "split", f"{message}.")
            return
        yield Finding("warning", "split", f"{message}, and that class is predicted throughout.")
    if (missed := np.concatenate(unlearned)).any():
        message = (
            f"In {sum(map(np.any, unlearned))} of {len(folds)} folds a tested class is missing "
            f"from the training rows ({named(tested[missed])}), so {missed.mean():.0%} of the "
            "tested windows cannot be got right."
        )
        learnable = len(np.unique(tested[~missed]))
        hopeless = missed.mean() > 0.5 or learnable < 2
        yield Finding("refusal" if hopeless else "warning", "split", message)
    if len(untested := np.setdiff1d(label, tested)):
        message = f"The class {named(untested)} is never tested, so the score says nothing of it."
        too_few = len(classes) - len(untested) < 2
        yield Finding("refusal" if too_few else "warning", "split", message)


def _shared_people(rows: pd.DataFrame, folds: Sequence[Fold]) -> Iterator[Finding]:
    subject = group_index(rows, ("subject",))
    if not _names_people(rows) and any(_pools_people(subject, fold) for fold in folds):
        message = (
            "This split pools the subjects and puts some on both sides, so the score does not "
            "hold for new people. For that, use cross-subject."
        )
        yield Finding("warning", "split", message)


def _blocks(rows: pd.DataFrame, trials: pd.DataFrame, folds: Sequence[Fold]) -> Iterator[Finding]:
    """Find trials that are tested beside their neighbours from one block of a single class.

    EEG drifts, so neighbours resemble each other whatever their class.
    """
    stretch = stretch_index(rows)[trials["first_row"]]
    timed = trials.assign(stretch=stretch).dropna(subset="start").drop_duplicates("stretch")
    where = ["subject", "session", "recording"]
    timed = timed.sort_values([*where, "start"])
    keys = timed[[*where, "label"]]
    block = (keys != keys.shift()).any(axis=1).cumsum()
    # In a random order, a trial has the label of the one before it as often as any two agree.
    follows = block.duplicated()
    could_follow = timed.duplicated(where)
    odds = timed.groupby("subject")["label"].transform(_chance_of_agreeing)[could_follow]
    excess, room = follows.sum() - odds.sum(), (1 - odds).sum()
    if not room or excess < max(0.6 * room, 2.5 * np.sqrt((odds * (1 - odds)).sum())):
        return
    block_of_stretch = np.arange(stretch.max() + 1) + block.max() + 1
    block_of_stretch[timed["stretch"]] = block
    block_of_row = block_of_stretch[stretch_index(rows)]
    if any(_on_both_sides(block_of_row, fold) for fold in folds):
        message = (
            "The classes come in blocks or recordings of their own, and this split tests trials "
            "beside their neighbours from the same block. A model can then score by knowing the "
            "block. Make each block one trial, or test on other sessions or subjects."
        )
        yield Finding("warning", "split", message)


def _by_recording(
    trials: pd.DataFrame, rows: pd.DataFrame, folds: Sequence[Fold]
) -> Iterator[Finding]:
    """Score a rule that knows only which recording a trial is from, and its commonest class."""
    place, label = (
        group_index(rows, ("subject", "session", "recording")),
        pd.factorize(rows["label"])[0],
    )
    if _names_people(rows) or not any(_on_both_sides(place, fold) for fold in folds):
        return
    hits = []
    for fold in folds:
        counts = np.zeros((place.max() + 1, label.max() + 1))
        np.add.at(counts, (place[fold.train], label[fold.train]), 1)
        commonest = counts == counts.max(axis=1, keepdims=True)
        hits.append(shares(commonest)[place[fold.test], label[fold.test]])
    tested = tested_rows(folds)
    score, chance = row_weights(rows.iloc[tested]) @ np.concatenate(hits), chance_level(rows, folds)
    n_trials = trials["first_row"].isin(tested).sum()
    if score - chance > max(0.05, 2.5 * np.sqrt(chance * (1 - chance) / max(n_trials, 1))):
        message = (
            "The recordings or sessions have different mixes of classes, and this split tests "
            f"trials of those that it trains on. Knowing only the recording scores {score:.2f}, so "
            "that is the figure to beat. Use --permutations, or test on other sessions."
        )
        yield Finding("warning", "split", message)


def _chance_of_agreeing(labels: pd.Series) -> float:
    counts = labels.value_counts().to_numpy()
    return float(counts @ (counts - 1) / max(len(labels) * (len(labels) - 1), 1))
