"""Running the audit: alone, before an evaluation, and before training."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np
import pandas as pd

from eegpipe.core.design.design import Design
from eegpipe.core.design.rows import complete_rows
from eegpipe.core.design.split import Split
from eegpipe.core.matrix.grouping import design_of
from eegpipe.core.matrix.lost_trials import lost_trials
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.facts import facts_in
from eegpipe.core.settings.fields import seed_of
from eegpipe.core.settings.sections import Settings
from eegpipe.evaluation.audit.adapting import one_label_a_session
from eegpipe.evaluation.audit.by_task import CHECKS, TaskChecks
from eegpipe.evaluation.audit.confounds import confound_findings
from eegpipe.evaluation.audit.copies import copied_trials, copy_findings
from eegpipe.evaluation.audit.findings import Audit, Finding, Severity
from eegpipe.evaluation.audit.overview import (
    design_table,
    trial_table,
)
from eegpipe.evaluation.audit.split import leak_in, shared_people, whole_blocks
from eegpipe.evaluation.audit.stimuli import seen_stimuli
from eegpipe.evaluation.audit.subjects import subject_findings, with_subjects
from eegpipe.evaluation.splitters import (
    PROTOCOLS,
    Splitter,
    folds_of,
    hardest_protocol,
    named_protocol,
)
from eegpipe.methods.target import with_target
from eegpipe.methods.task import task_in
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import collect_notices

# After the leaks, faults of the data come before those of the split, which they often explain.
_GRAVEST_TOPICS = ("copies", "confounds", "subjects", "labels", "split", "design", "adapting")
_NO_PROTOCOL = "No protocol can score this design: each class needs more subjects or trials."


@dataclass(frozen=True)
class Examined:
    """An audited study: its labelled rows with their subjects filled in, and their folds.

    `classes` is its design, with ratings taken as two classes.
    """

    features: FeatureMatrix
    audit: Audit
    classes: Design
    splitter: Splitter | None = None
    split: Split | None = None


@dataclass(frozen=True)
class _Data:
    """What is found in the data, whatever is done with it. `copies` is None without labels."""

    features: FeatureMatrix
    design: Design
    checks: TaskChecks
    trials: pd.DataFrame
    findings: list[Finding]
    copies: np.ndarray | None = None

    @cached_property
    def design_of_classes(self) -> Design:
        return self.design.with_labels(
            self.checks.as_classes(self.design.rows, self.trials)["label"]
        )

    @property
    def by_class(self) -> pd.DataFrame:
        usable = self.copies is not None
        return self.checks.as_classes(self.trials, self.trials) if usable else self.trials


def check(
    features: FeatureMatrix,
    *,
    target: str | None = None,
    regression: bool = False,
    protocol: str | Splitter | None = None,
    adapt: bool = False,
    align: bool = True,
    allow_leakage: bool = False,
    random_state: int = 0,
) -> Audit:
    """Audit a study as `evaluate` does, without fitting anything or raising what it finds.

    A score can be high for the wrong reason. The audit looks for subjects or labels that are typed
    in two ways, EEG that is there twice, labels that the device or the order gives away, and
    *leaks*: splits that let a model score by knowing its test rows.

    Parameters
    ----------
    features : FeatureMatrix
        The study's rows. For files, use `Study.check`.
    target : str, default=None
        A column of the rows to use in place of `label`.
    regression : bool, default=False
        Whether the labels are numbers to predict, and not classes.
    protocol : str or splitter, default=None
        The split into training and test rows, as for `evaluate`. None is the hardest that the
        rows allow: "cross-subject", else "cross-session", else "cross-trial".
    adapt : bool, default=False
        Whether the evaluation is to adapt to the unlabelled test rows.
    align : bool, default=True
        With `adapt`, whether each session is to be standardised on its own. That is refused
        where each session has one label, since it would remove the difference between them.
    allow_leakage : bool, default=False
        Report leaks as warnings, and not as refusals.
    random_state : int, default=0
        Seeds the folds of a named protocol.

    Returns
    -------
    Audit
        The design as understood, and the findings. Print it to see both.

    Examples
    --------
    >>> import numpy as np
    >>> import eegpipe as ep
    >>> rows = {"subject": ["01", "1", "2", "2"], "label": ["a", "b", "a", "b"]}
    >>> print(ep.check(ep.FeatureMatrix(np.eye(4), rows=rows)).refusals[0])
    The subjects '01' and '1' look like one person typed in two...
    """
    settings = Settings.checked(
        labels={"regression": regression},
        model={"adapt": adapt, "align": align},
        evaluation={
            "protocol": protocol if isinstance(protocol, str) else None,
            "allow_leakage": allow_leakage,
        },
        seed=seed_of(random_state),
    )
    splitter = None if isinstance(protocol, str) else protocol
    return examine(with_target(features, target), settings, splitter).audit


def examine(
    features: FeatureMatrix, settings: Settings, splitter: Splitter | None = None
) -> Examined:
    """Audit the data and its folds. A `splitter` takes the place of the settings' protocol."""
    data = _examine_data(features, settings)
    if data.copies is None:
        return Examined(data.features, _audit(data, data.findings), data.design)
    if splitter is None:
        name = settings.evaluation.protocol or hardest_protocol(data.features.rows)
        splitter = named_protocol(name, settings)
    split, of_split = _examine_split(data, splitter)
    findings = [*data.findings, *of_split]
    if settings.evaluation.allow_leakage:
        findings = _with_leaks_accepted(findings)
    findings = _with_ways_out(findings, data)
    name = getattr(splitter, "name", type(splitter).__name__)
    return Examined(
        data.features, _audit(data, findings, name), data.design_of_classes, splitter, split
    )


def examine_for_training(features: FeatureMatrix, settings: Settings) -> Examined:
    """Audit the data alone. Training gives no score that could leak, so leaks are only warnings."""
    data = _examine_data(features, settings)
    audit = _audit(data, _with_leaks_accepted(data.findings))
    return Examined(
        data.features, audit, data.design if data.copies is None else data.design_of_classes
    )


def _with_leaks_accepted(findings: list[Finding]) -> list[Finding]:
    return [replace(found, severity="warning") if found.leak else found for found in findings]


def _examine_data(features: FeatureMatrix, settings: Settings) -> _Data:
    if not len(features):
        raise InputError("The features have no rows.")
    checks, features = CHECKS[task_in(settings).kind], features.with_values(features.values)
    features.rows, findings = with_subjects(complete_rows(features.rows))
    if unusable := checks.unusable(features.rows["label"]):
        trials = trial_table(features.rows)
        return _Data(features, design_of(features), checks, trials, [unusable, *findings])
    if (unlabelled := features.rows["label"].isna().to_numpy()).any():
        where = listing(features.rows["recording"][unlabelled].unique(), limit=3)
        message = f"{unlabelled.sum()} of {len(features)} rows have no label, and were left out"
        message += f": those are in {where}." if where else "."
        findings.append(Finding("warning", "labels", message))
        features = features[~unlabelled]
    features.rows["label"] = checks.typed(features.rows["label"])

    trials, facts = trial_table(features.rows), facts_in(features.info)
    design, copies = design_of(features), copied_trials(features, trials, facts)
    findings += subject_findings(trials)
    findings += checks.of_labels(features.rows, trials)
    findings += copy_findings(trials, copies)
    classes = checks.as_classes(trials, trials)
    lost = checks.as_classes(_lost_beside(trials, features, checks), trials)
    lost = lost[lost["label"].isin(classes["label"])]
    findings += confound_findings(features, design, classes, facts, lost)
    if settings.model.adapt and settings.model.align:
        findings += one_label_a_session(trials) or checks.of_adapting(trials)
    return _Data(features, design, checks, trials, findings, copies)


def _lost_beside(trials: pd.DataFrame, features: FeatureMatrix, checks: TaskChecks) -> pd.DataFrame:
    """The labelled trials of these subjects that have no window left.

    A user may have given the rows their subjects and sessions after the features were made.
    """
    lost = lost_trials(features.info)
    for field in ("subject", "session"):
        of_recording = trials.groupby("recording")[field].agg(["first", "nunique"])
        known = lost["recording"].map(of_recording["first"][of_recording["nunique"] == 1])
        lost[field] = known.where(known.notna(), lost[field])
    lost = lost[lost["subject"].isin(trials["subject"]) & lost["label"].notna()]
    is_typed = checks.unusable(pd.concat([trials["label"].astype(object), lost["label"]])) is None
    return lost.assign(label=checks.typed(lost["label"])) if is_typed else lost[:0]


def _examine_split(data: _Data, splitter: Splitter) -> tuple[Split | None, list[Finding]]:
    assert data.copies is not None
    try:
        with collect_notices() as notices:
            folds = folds_of(splitter, data.features, data.design)
    except InputError as error:
        return None, [Finding("refusal", "design", str(error))]
    if not folds or not all(len(fold.train) and len(fold.test) for fold in folds):
        message = "This split leaves no rows to train or test on."
        return None, [Finding("refusal", "split", message)]
    split = Split(data.design, folds)
    leak = leak_in(split, data.trials["number"].to_numpy()[data.copies])
    findings = [*filter(None, [leak]), *data.checks.of_folds(split)]
    if not leak:
        findings += [*shared_people(split), *data.checks.of_places(split, data.trials)]
        findings += whole_blocks(split)
        findings += seen_stimuli(split, data.features, data.design_of_classes)
    return split, findings + [Finding("warning", "split", str(notice)) for notice in notices]


def _with_ways_out(findings: list[Finding], data: _Data) -> list[Finding]:
    """Add to the first refusal of the split what the user can do instead."""
    refused = next((f for f in findings if f.topic in ("design", "split") and _refuses([f])), None)
    if refused is None:
        return findings
    sound = " or ".join(_sound_protocols(data)[:3])
    ways = [f"The design allows --protocol {sound}." if sound else _NO_PROTOCOL]
    if refused.leak:
        ways.append("--allow-leakage shows how much the leak inflates the score.")
    advised = replace(refused, message=" ".join([refused.message, *ways]))
    return [advised if finding is refused else finding for finding in findings]


def _sound_protocols(data: _Data) -> list[str]:
    """Leaving one trial out is slow to judge, and adds nothing."""
    names = (name for name in PROTOCOLS if name not in ("shuffled-windows", "leave-one-trial-out"))
    protocols = (named_protocol(name, Settings()) for name in names)
    return [own.name for own in protocols if not _refuses(_examine_split(data, own)[1])]


def _refuses(findings: Iterable[Finding]) -> bool:
    return any(finding.severity == "refusal" for finding in findings)


def _audit(data: _Data, findings: list[Finding], protocol: str | None = None) -> Audit:
    gravest_first = sorted(findings, key=_gravity)
    return Audit(design_table(data.by_class), tuple(gravest_first), protocol)


def _gravity(finding: Finding) -> tuple[int, bool, int]:
    """Refusals stay in the order in which they were found, as the first explains the rest."""
    severity = get_args(Severity).index(finding.severity)
    if finding.severity == "refusal":
        return severity, False, 0
    return severity, not finding.leak, _GRAVEST_TOPICS.index(finding.topic)
