"""A methods paragraph for a paper, written from the record of what was done."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from eegpipe.core.settings.causality import runs_across_trials
from eegpipe.core.settings.fields import comma_list
from eegpipe.core.settings.provenance import FeatureRecord, Provenance
from eegpipe.core.settings.sections import Labels
from eegpipe.evaluation.cleaning_summary import CleaningAccount
from eegpipe.methods.step_names import THEN
from eegpipe.runtime.text import counted, joined
from eegpipe.viz.reports.methods_text_cleaning import cleaning_sentences

Summary = Mapping[str, Any]

_FEATURES = {
    "de": "differential entropy (Duan et al. 2013)",
    "psd": "power spectral density",
    "spectrum": "the log spectrum",
    "relative_power": "relative band power",
    "ar_power": "autoregressive band power",
    "band_ratio": "ratios of band power",
    "peak_frequency": "peak frequency",
    "spectral_entropy": "spectral entropy",
    "statistics": "amplitude statistics",
    "hjorth": "Hjorth parameters (Hjorth 1970)",
    "hoc": "higher-order crossings (Petrantonakis and Hadjileontiadis 2010)",
    "nsi": "the non-stationarity index",
    "higuchi_fd": "fractal dimension (Higuchi 1988)",
    "sevcik_fd": "fractal dimension (Sevcik 1998)",
    "shannon_entropy": "Shannon entropy",
    "c0": "C0 complexity",
    "wavelet": "discrete wavelet features",
    "hilbert": "Hilbert features of empirical modes (Huang et al. 1998)",
    "dasm": "left–right differences",
    "rasm": "left–right ratios",
    "dcau": "front–back differences",
    "plv": "phase-locking values",
    "coherence": "coherence",
    "wpli": "the weighted phase lag index (Vinck et al. 2011)",
    "sample_entropy": "sample entropy (Richman and Moorman 2000)",
    "permutation_entropy": "permutation entropy (Bandt and Pompe 2002)",
    "dfa": "the exponent of detrended fluctuation (Peng et al. 1994)",
    "aperiodic": "the aperiodic exponent and offset of the spectrum",
    "signal": "the samples themselves",
    "covariance": "band covariances",
}
_STEPS = {
    "MultiView": "ridge classifiers on each kind of feature, combined by fixed votes",
    "MultiViewRegressor": "ridge regressions on each kind of feature, combined by fixed votes",
    "Ensemble": "classifiers on views of the features, combined by learnt votes",
    "GFIL": "GFIL (Peng et al. 2022)",
    "JCSFE": "JCSFE (Peng et al. 2023)",
    "GRSLR": "GRSLR (Li et al. 2019)",
    "GRMOR": "GRMOR (Xu et al. 2023)",
    "UDFS": "UDFS (Yang et al. 2011)",
    "HypergraphClassifier": "hypergraph decoding (Liang et al. 2019)",
    "Standardize": "standardisation",
    "KernelComponents": "kernel PCA",
    "LSR": "least-squares regression",
    "RidgeRegressor": "ridge regression",
    "LinearSVC": "a linear support vector machine",
    "SVC": "a support vector machine",
    "SVC (RBF)": "a support vector machine with a Gaussian kernel",
    "ShrinkageLDA": "linear discriminant analysis with shrinkage",
    "LinearDiscriminantAnalysis": "linear discriminant analysis",
    "LogisticRegression": "logistic regression",
    "GridSearchCV": "a search for its hyperparameters within the training data",
    "CSP": "common spatial patterns",
    "EEGNet": "EEGNet (Lawhern et al. 2018)",
    "ShallowFBCSPNet": "the shallow ConvNet (Schirrmeister et al. 2017)",
    "TSception": "TSception (Ding et al. 2020)",
    "SVR": "support vector regression",
    "KNeighborsClassifier": "nearest neighbours",
    "KNeighborsRegressor": "nearest neighbours",
    "RandomForestClassifier": "a random forest",
    "RandomForestRegressor": "a random forest",
    "TransductiveSVM": "a transductive support vector machine",
}
_NETWORKS = {"EEGNet", "ShallowFBCSPNet", "TSception"}
_MOST_NAMED = 16
_SMOOTHERS = {"moving-average": "moving average", "lds": "Kalman smoother"}


def methods_paragraph(summary: Summary, quality: pd.DataFrame | None = None) -> str:
    """Say how an evaluation's data was made and scored. What is not recorded is left to the user.

    `quality` adds the recordings that failed at an earlier stage.
    """
    record = Provenance.from_dict(summary.get("provenance") or {}, "The evaluation")
    account = CleaningAccount(**summary.get("cleaning", {}))
    n_failed = len(summary.get("failures", ()))
    n_failed = max(n_failed, 0 if quality is None else int((quality["status"] == "failed").sum()))
    sentences = [
        *_data(summary, record, account, n_failed),
        *cleaning_sentences(record, account),
        *_windows(summary, record),
        *_features(summary, record),
        *_models(summary),
        *_scoring(summary),
    ]
    return " ".join(sentences)


def _data(
    summary: Summary, record: Provenance, account: CleaningAccount, n_failed: int
) -> Iterator[str]:
    versions = summary["versions"]
    kind = "simulated EEG" if summary["simulated"] else "EEG"
    yield (
        f"The {kind} was analysed with eegpipe "
        f"{versions['eegpipe']}, on MNE-Python {versions['mne']} (Gramfort et al. 2013) and "
        f"scikit-learn {versions['scikit-learn']} (Pedregosa et al. 2011)."
    )
    if record.ch_names and record.sfreq:
        rates = [f"{rate:g}" for rate in account.recorded_rates if rate != round(record.sfreq, 2)]
        resampled = f", after resampling from {joined(rates)} Hz" if rates else ""
        yield f"The signals had {len(record.ch_names)} channels at {record.sfreq:g} Hz{resampled}."
    if n_failed:
        yield f"We excluded {counted(n_failed, 'recording')} that could not be processed."


def _windows(summary: Summary, record: Provenance) -> Iterator[str]:
    trials, cut = record.trials, record.windowing
    if trials and trials.source == "events" and trials.events:
        lasted = f" and lasted {trials.duration:g} s" if trials.duration else ""
        side = "after" if trials.offset > 0 else "before"
        start = f"{abs(trials.offset):g} s {side}" if trials.offset else "at"
        yield f"Trials began {start} their events{lasted}."
    if cut is None:
        return
    if cut.window is None:
        yield f"Each trial was one window{f' of its first {cut.crop:.4g} s' if cut.crop else ''}."
    elif cut.step and cut.step != cut.window:
        yield f"Trials were cut into windows of {cut.window:g} s, one every {cut.step:g} s."
    else:
        yield f"Trials were cut into windows of {cut.window:g} s without overlap."
    causes = ["damaged signal", *(f"{kind} artefacts" for kind in cut.drop)]
    causes += [f"over {cut.reject:g} µV from peak to peak"] if cut.reject else []
    if dropped := sum((summary["features"]["dropped"] or {}).values()):
        yield f"We dropped {counted(dropped, 'window')} with {joined(causes, 'or')}."


def _features(summary: Summary, record: Provenance) -> Iterator[str]:
    made, columns, channels = record.features, summary["columns"], summary.get("channels", ())
    what = joined(_feature_in_words(name, made) for name in columns)
    if made and made.shipped:
        what += ", as the data set ships them"
        what += f" under “{record.data_set.shipped}”" if record.data_set else ""
    if channels and len(channels) < len(record.ch_names or ()):
        few = len(channels) <= _MOST_NAMED
        what += f", at {joined(channels) if few else counted(len(channels), 'channel')}"
    yield f"The {sum(columns.values()):,} features were {what}."
    if made and made.iaf:
        follow = [
            _feature_in_words(name, made)
            for name in columns
            if str(made.names.get(name, {}).get("bands") or made.bands).startswith("iaf")
        ]
        which = f" of {joined(follow)}" if 0 < len(follow) < len(columns) else ""
        yield f"The bands{which} followed the individual alpha frequency (Klimesch 1999)."
    elif 0 < len(bands := summary.get("bands", {})) <= _MOST_NAMED:
        edges = (f"{name} {low:g}–{high:g}" for name, (low, high) in bands.items())
        yield f"The band{'s were' if len(bands) > 1 else ' was'} {joined(edges)} Hz."
    if made is None:
        return
    if made.baseline:
        how = {"subtract": "subtracting", "divide": "dividing by"}[made.baseline]
        yield f"Features were corrected by {how} their mean in the trial's baseline."
    several_windows = summary["n_windows"] > summary["n_trials"] or made.aggregate
    if made.smooth and several_windows:
        kind = made.smooth.removeprefix("causal-")
        smoother = _SMOOTHERS[kind] if kind == made.smooth else f"causal {_SMOOTHERS[kind]}"
        which = joined(map(_in_brief, made.smooth_only or ["them"]))
        reach = "recordings" if runs_across_trials(record, made.smooth) else "trials"
        yield f"Within {reach}, a {smoother} smoothed {which} over {made.smooth_span} windows."
    if made.aggregate:
        yield f"Each trial was represented by the {made.average} of its windows."
    if made.altered:
        yield "[Say how the features were changed after their extraction.]"


def _feature_in_words(name: str, made: FeatureRecord | None) -> str:
    in_logs = made and made.names.get(name, {}).get("log")
    words = _FEATURES.get(name, f"“{name}”")
    return f"log {words}" if in_logs else words


def _in_brief(name: str) -> str:
    return _FEATURES.get(name, name).partition(" (")[0]


def _models(summary: Summary) -> Iterator[str]:
    each = {name: _method_in_words(**own) for name, own in summary.get("steps", {}).items()}
    if "covariance" in summary["columns"] and each:
        yield (
            "Covariances were mapped to a tangent space at their log-Euclidean mean "
            "(Arsigny et al. 2006; Barachant et al. 2012)."
        )
    if len(each) == 1:
        yield f"The model was {next(iter(each.values()))}."
    elif each:
        yield f"We compared {'; '.join(f'“{name}”: {steps}' for name, steps in each.items())}."
    if any(_NETWORKS.intersection(own["steps"]) for own in summary.get("steps", {}).values()):
        yield (
            "Networks were those of braindecode, trained with AdamW and stopped early wherever the "
            "training data had groups to hold out."
        )
    if any(method["chosen"] for method in summary["methods"].values()):
        yield "Hyperparameters were chosen by cross-validation within each fold's training data."


def _method_in_words(
    steps: list[str], selector: str | None, sizes: list[int], on: list[str]
) -> str:
    words = [", then ".join(_STEPS.get(own, own) for own in step.split(THEN)) for step in steps]
    if selector:
        kept = joined(map(str, sizes), "or") if sizes else "some"
        kept = kept if len(sizes) < 4 else f"{min(sizes)} to {max(sizes)}"
        how = f"features by {_STEPS.get(selector, selector)}"
        how = "principal components" if selector == "PCA" else how
        words[steps.index(selector)] = f"selection of {kept} {how}"
    part = f", on the features of {joined(map(_in_brief, on))} alone" if on else ""
    return ", then ".join(words) + part


def _scoring(summary: Summary) -> Iterator[str]:
    rule, described = summary.get("label_rule", {}), summary["protocol_description"]
    if rule.get("threshold") is not None:
        yield from _thresholds(Labels.checked(**rule))
    elif target := rule.get("target"):
        yield f"The column “{target}” was predicted."
    yield described if described.endswith(".") else f"The data was split by {described}."
    yield from _folds(summary.get("protocol_parameters", {}))
    if summary.get("keeps_blocks"):
        yield "Neighbouring trials with one label formed blocks, which were never split."
    if summary["leaky"]:
        yield "This split leaks between training and test data, so the scores are inflated."
    if summary["adapt"]:
        yield "Fitted steps could use the test data without its labels."
        if summary["settings"]["align"]:
            yield "Each session was standardised on its own."
            if summary["settings"].get("on_signals"):
                yield "For a model on the samples, that was Euclidean alignment (He and Wu 2020)."
    else:
        yield "Every step that is fitted across recordings saw the training data alone."
    tested = counted(summary["n_subjects"], "test subject")
    if summary.get("regression"):
        yield f"We report Pearson's r of predicted and given ratings over the trials of {tested}."
    else:
        yield (
            f"We report balanced accuracy: each class's recall, averaged over {tested} and then "
            f"over the classes ({joined(map(str, summary['classes']))})."
        )
    if summary["confidence_interval"]:
        yield f"Its 95% confidence interval is over {summary['interval_over']}."
    if count := summary["settings"]["permutations"]:
        of = ", and is that of r within subjects" if summary.get("judged_within_subjects") else ""
        yield f"The p-value is from {count} reruns with shuffled labels{of}."
    if compared := summary["comparison"]:
        test = "Wilcoxon's test" if compared["paired_test"] == "Wilcoxon" else "a sign-flip test"
        yield f"Pairs of models were compared by {test}, with Holm's correction."


def _thresholds(rule: Labels) -> Iterator[str]:
    targets, threshold = comma_list(rule.target or "the target"), rule.threshold
    above, middle = "at or above" if rule.threshold_is_high else "above", ""
    if isinstance(threshold, tuple):
        cut, middle = f"{threshold[1]:g}", f" the rest {above} {threshold[0]:g} middle,"
    elif isinstance(threshold, dict):
        cut = joined(f"{own:g} for {name}" for name, own in threshold.items())
    elif isinstance(threshold, str):
        cut = {"median": "the median", "subject-median": "the subject's median"}[threshold]
    else:
        cut = f"{threshold:g}"
    high = f"Ratings of {joined(targets)} {above} {cut} were labelled high"
    yield f"{high},{middle} and the others low."
    if len(targets) > 1:
        yield "Each combination of their levels was a class."


def _folds(parameters: Mapping[str, float]) -> Iterator[str]:
    if "n_splits" in parameters:
        yield f"The split had up to {parameters['n_splits']} folds."
    if "test_share" in parameters:
        repeats = (
            f", in {counted(int(parameters['n_repeats']), 'repeat')}"
            if "n_repeats" in parameters
            else ""
        )
        yield f"The tested share was {parameters['test_share']:.0%}{repeats}."
