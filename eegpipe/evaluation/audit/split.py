"""Whether the folds can answer the question, judged by who and when each row is."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import special

from eegpipe.core.design.rows import first_rows
from eegpipe.core.design.spans import BASELINE_SPAN, overlapping_trials, paired_with
from eegpipe.core.design.split import Split
from eegpipe.evaluation.audit.findings import Finding
from eegpipe.evaluation.audit.overview import has_one_label_each
from eegpipe.runtime.errors import listing
from eegpipe.scoring.chance import score_of_knowing_where

DRIFT = (
    "The labels drift within a session: trials that are near in time have alike ones. The EEG "
    "drifts too, which can then pass for an effect."
)
_LEVEL = 0.01


def leak_in(split: Split, copies: np.ndarray) -> Finding | None:
    """Return how a model could score by knowing its test rows. `copies` are pairs of trials."""
    design = split.design

    def parts(pairs: np.ndarray) -> bool:
        trial = design.trial
        return bool(len(pairs)) and any(
            np.isin(trial[fold.train], paired_with(trial[fold.test], pairs)).any()
            for fold in split.folds
        )

    if split.parts(design.trial):
        message = (
            "This split puts windows of one trial on both sides, so a model can score by knowing "
            "the trial."
        )
    elif parts(overlapping_trials(design.rows)):
        message = (
            "This split puts trials or epochs that overlap in time on both sides, so a model is "
            "tested on samples that it was trained on. Cut them so that they share none."
        )
    elif parts(copies):
        message = "This split puts copies of the same EEG on both sides. Leave out the copies."
    elif has_one_label_each(design.rows) and _pools_people(split):
        message = (
            "Each subject has one label, and this split puts a subject on both sides, so a model "
            "can score by knowing the person."
        )
    else:
        return None
    return Finding("refusal", "split", message, leak=True)


def missing_classes(split: Split) -> Iterator[Finding]:
    """Find folds that have too few classes to learn from, or to be scored on."""
    folds, (label, classes) = split.folds, pd.factorize(split.design.rows["label"])
    trained = [np.unique(label[fold.train]) for fold in folds]
    unlearned = [~np.isin(label[f.test], known) for f, known in zip(folds, trained, strict=True)]
    single = [known[0] for known in trained if len(known) == 1]
    tested = label[split.tested]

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


def shared_people(split: Split) -> list[Finding]:
    """Find a split that trains on several subjects, and tests some of the same."""
    if not _pools_people(split):
        return []
    message = (
        "This split pools the subjects and puts some on both sides, so the score does not "
        "hold for new people. For that, use cross-subject."
    )
    return [Finding("warning", "split", message)]


def parted_blocks(split: Split) -> list[Finding]:
    """Find trials that are tested beside others of their block, or that share their baseline."""
    design = split.design
    if not split.tests_known_subjects or design.names_people or not split.parts(design.block):
        return []
    if not design.has_blocks:  # trials that overlap are a leak, or are left out of training
        shares_baselines = BASELINE_SPAN[0] in design.rows and not len(
            overlapping_trials(design.rows)
        )
        message = (
            "Trials that were corrected by one baseline are on both sides of this split. That "
            "baseline marks them, so a model can score by knowing it. Give each trial its own."
        )
        return [Finding("warning", "split", message)] if shares_baselines else []
    message = (
        "The classes come in blocks or recordings of their own, and this split tests trials "
        "beside their neighbours from the same block. A model can then score by knowing the "
        "block. Test on other sessions or subjects."
    )
    if design.order.as_listed.any():
        message += " If the files were not recorded as listed, number them in the column trial."
    return [Finding("warning", "split", message)]


def whole_blocks(split: Split) -> list[Finding]:
    """Note that blocks were found, where that bears on the folds or on the interval."""
    design = split.design
    matters = split.units.level == "block" or split.parts(design.session)
    if not (matters and design.has_blocks) or split.parts(design.block):
        return []
    message = (
        f"The {design.trial.max() + 1} trials come in {design.block.max() + 1} blocks of "
        "neighbours with one label. Each block stays on one side of a fold, and counts as one "
        "independent observation."
    )
    return [Finding("note", "split", message)]


def telling_sessions(split: Split) -> list[Finding]:
    """Find that knowing a trial's session or recording beats guessing."""
    if (score := score_of_knowing_where(split)) is None:
        return []
    message = (
        "The recordings or sessions have different mixes of classes, and this split tests "
        f"trials of those that it trains on. Knowing only the recording scores {score:.2f}, so "
        "that is taken as chance. Test on other sessions or subjects."
    )
    return [Finding("warning", "split", message)]


def telling_sessions_of_ratings(split: Split) -> list[Finding]:
    """Find that a subject's sessions differ in their mean rating, by an analysis of variance."""
    design = split.design
    if not split.parts(design.session):
        return []
    first = first_rows(design.block)
    ratings = design.rows["label"].iloc[first].astype(float)
    subject, session = design.subject[first], design.session[first]
    of_session, of_subject = (ratings.groupby(own).transform("mean") for own in (session, subject))
    between, within = np.sum((of_session - of_subject) ** 2), np.sum((ratings - of_session) ** 2)
    n_sessions = len(set(session))
    degrees = n_sessions - len(set(subject)), len(first) - n_sessions
    if min(degrees) < 1 or between <= 0:
        return []
    if special.betainc(degrees[1] / 2, degrees[0] / 2, within / (within + between)) > _LEVEL:
        return []
    message = (
        "A subject's sessions differ in their mean rating, and this split tests trials of the "
        "sessions that it trains on. Knowing only the session gives "
        f"r = {np.sqrt(between / (between + within)):.2f}. Test on other sessions or subjects."
    )
    return [Finding("warning", "split", message)]


def drifting_labels(split: Split, *, rated: bool) -> list[Finding]:
    """Find that knowing a trial's time in its session tells of its label."""
    if not split.parts(split.design.session) or not split.design.drifts(rated=rated):
        return []
    return [Finding("warning", "split", f"{DRIFT} Test on other sessions or subjects.")]


def _pools_people(split: Split) -> bool:
    subject = split.design.subject
    pooled = any(np.ptp(subject[fold.train]) and fold.parts(subject) for fold in split.folds)
    return pooled and not split.design.names_people
