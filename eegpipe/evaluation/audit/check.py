"""Running the audit: alone, before an evaluation, and before training."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import get_args

import numpy as np
import pandas as pd

from eegpipe.core.design.folds import Fold
from eegpipe.core.design.rows import complete_rows
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.facts import facts_in
from eegpipe.evaluation.audit.confounds import confound_findings
from eegpipe.evaluation.audit.copies import copied_trials, copy_findings
from eegpipe.evaluation.audit.findings import Audit, Finding, Severity
from eegpipe.evaluation.audit.labels import label_findings, no_classes, no_ratings, rating_findings
from eegpipe.evaluation.audit.overview import (
    design_table,
    has_one_label_each,
    in_halves,
    trial_table,
)
from eegpipe.evaluation.audit.split import split_findings
from eegpipe.evaluation.audit.subjects import subject_findings, with_subjects
from eegpipe.evaluation.splitters import (
    PROTOCOLS,
    Splitter,
    folds_of,
    hardest_protocol,
    named_protocol,
)
from eegpipe.methods.class_mix import UNEVEN_SHARE
from eegpipe.methods.task import with_target
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import collect_notices

_NO_PROTOCOL = "No protocol can score this design: each class needs more subjects or trials."


@dataclass(frozen=True)
class Examined:
    """An audited study: its labelled rows with their subjects filled in, and their folds."""

    features: FeatureMatrix
    audit: Audit
    splitter: Splitter | None = None
    folds: list[Fold] = field(default_factory=list)


@dataclass(frozen=True)
class _Data:
    """What is found in the data, whatever is done with it. `copies` is None without classes."""

    features: FeatureMatrix
    trials: pd.DataFrame
    findings: list[Finding]
    copies: np.ndarray | None
    rated: bool = False

    @property
    def by_class(self) -> pd.DataFrame:
        return in_halves(self.trials, self.trials) if self.rated else self.trials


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
    aligned = adapt and align
    return examine(
        with_target(features, target),
        protocol,
        aligned=aligned,
        allow_leakage=allow_leakage,
        seed=random_state,
        regression=regression,
    ).audit


def examine(
    features: FeatureMatrix,
    protocol: str | Splitter | None,
    *,
    aligned: bool,
    allow_leakage: bool,
    seed: int,
    regression: bool = False,
) -> Examined:
    """Audit the data and its folds. `aligned` says that each session is to be standardised."""
    data = _examine_data(features, aligned=aligned, rated=regression)
    if data.copies is None:
        return Examined(data.features, _audit(data, data.findings))
    protocol = hardest_protocol(data.features.rows) if protocol is None else protocol
    splitter = (
        named_protocol(protocol, random_state=seed) if isinstance(protocol, str) else protocol
    )
    folds, of_split = _examine_split(data, splitter)
    findings = [*data.findings, *of_split]
    if allow_leakage:
        findings = [replace(f, severity="warning") if f.leak else f for f in findings]
    findings = _with_ways_out(findings, data)
    name = getattr(splitter, "name", type(splitter).__name__)
    return Examined(data.features, _audit(data, findings, name), splitter, folds)


def examine_for_training(
    features: FeatureMatrix, *, aligned: bool, regression: bool = False
) -> Examined:
    """Audit the data alone. Training gives no score that could leak, so leaks are only warnings."""
    data = _examine_data(features, aligned=aligned, rated=regression)
    findings = [replace(f, severity="warning") if f.leak else f for f in data.findings]
    return Examined(data.features, _audit(data, findings))


def _examine_data(features: FeatureMatrix, *, aligned: bool, rated: bool) -> _Data:
    if not len(features):
        raise InputError("The features have no rows.")
    features = features.with_values(features.values)
    features.rows, findings = with_subjects(complete_rows(features.rows))
    if unusable := (no_ratings if rated else no_classes)(features.rows["label"]):
        return _Data(features, trial_table(features.rows), [unusable, *findings], None)
    if (unlabelled := features.rows["label"].isna().to_numpy()).any():
        message = f"{unlabelled.sum()} of {len(features)} rows have no label, and were left out."
        findings.append(Finding("warning", "labels", message))
        features = features[~unlabelled]
    labels = features.rows["label"]
    features.rows["label"] = (
        pd.to_numeric(labels).astype(float) if rated else labels.infer_objects()
    )

    trials, facts = trial_table(features.rows), facts_in(features.info)
    copies = copied_trials(features, trials, facts)
    findings += subject_findings(trials)
    findings += rating_findings(trials) if rated else label_findings(features.rows, trials)
    findings += copy_findings(trials, copies)
    findings += confound_findings(features, in_halves(trials, trials) if rated else trials, facts)
    findings += _adapting(trials, rated) if aligned else ()
    return _Data(features, trials, findings, copies, rated)


def _adapting(trials: pd.DataFrame, rated: bool) -> Iterator[Finding]:
    if has_one_label_each(trials, ("subject", "session")):
        message = (
            "Each subject or session has one label, so --adapt, which standardises each session "
            "on its own, would remove the very difference between the labels. Leave it out."
        )
        yield Finding("refusal", "adapting", message)
        return
    if rated:
        message = "--adapt centres each session, so it cannot predict who rates higher overall."
        yield Finding("note", "adapting", message)
        return
    counts = trials.groupby(["subject", "session", "label"]).size().unstack(fill_value=0)
    shares = counts.div(counts.sum(axis=1), axis=0)
    if len(odd := shares.index[(shares - shares.median()).abs().max(axis=1) > UNEVEN_SHARE]):
        names = listing((" ".join(filter(None, ids)) for ids in odd), limit=4)
        message = (
            f"The mix of classes differs between sessions, as in {names}. --adapt centres each "
            "session, and can allow for its mix only where the classes stand well apart. Compare "
            "the score with one without --adapt."
        )
        yield Finding("warning", "adapting", message)


def _examine_split(data: _Data, splitter: Splitter) -> tuple[list[Fold], list[Finding]]:
    assert data.copies is not None
    try:
        with collect_notices() as notes:
            folds = folds_of(splitter, data.features)
    except InputError as error:
        return [], [Finding("refusal", "design", str(error))]
    if not folds or not all(len(fold.train) and len(fold.test) for fold in folds):
        return [], [Finding("refusal", "split", "This split leaves no rows to train or test on.")]
    findings = split_findings(data.features.rows, data.trials, folds, data.copies, rated=data.rated)
    return folds, findings + [Finding("warning", "split", str(note)) for note in notes]


def _with_ways_out(findings: list[Finding], data: _Data) -> list[Finding]:
    """Add to the first refusal of the split what the user can do instead."""
    refused = next((f for f in findings if f.topic in ("design", "split") and _refuses([f])), None)
    if refused is None:
        return findings
    sound = " or ".join(_sound_protocols(data)[:3])
    ways = [f"The design allows --protocol {sound}." if sound else _NO_PROTOCOL]
    ways += ["--allow-leakage shows how much the leak inflates the score."] * refused.leak
    advised = replace(refused, message=" ".join([refused.message, *ways]))
    return [advised if finding is refused else finding for finding in findings]


def _sound_protocols(data: _Data) -> list[str]:
    """Leaving one trial out is slow to judge, and adds nothing."""
    names = (name for name in PROTOCOLS if name not in ("shuffled-windows", "leave-one-trial-out"))
    return [name for name in names if not _refuses(_examine_split(data, named_protocol(name))[1])]


def _refuses(findings: Iterable[Finding]) -> bool:
    return any(finding.severity == "refusal" for finding in findings)


def _audit(data: _Data, findings: list[Finding], protocol: str | None = None) -> Audit:
    gravest_first = sorted(findings, key=lambda finding: get_args(Severity).index(finding.severity))
    return Audit(design_table(data.by_class), tuple(gravest_first), protocol)
