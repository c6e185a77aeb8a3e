"""A fitted pipeline, with all that it takes to apply it to new recordings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal, Self

import mne
import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from eegpipe.batch.quality import Outcome
from eegpipe.batch.request import Request
from eegpipe.batch.run import extract_each, report_outcomes
from eegpipe.batch.steps import finish
from eegpipe.batch.worker import guarded
from eegpipe.config.merging import stacked_settings
from eegpipe.config.study_file import read_study_file
from eegpipe.core.design.rows import IDS, group_index
from eegpipe.core.matrix.concat import matching_columns, stack_rows
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.settings.differences import differences, refuse_differences
from eegpipe.core.settings.idle import tell_idle
from eegpipe.core.settings.provenance import FeatureRecord, Provenance
from eegpipe.core.settings.sections import (
    InheritedReading,
    Reading,
    Rejection,
    Settings,
    Unchecked,
    merge,
)
from eegpipe.core.settings.steps import Step
from eegpipe.io.manifests.recording import Recording
from eegpipe.io.outputs.places import output_folder, refuse_overwrite, write_file
from eegpipe.io.units import volts_in, volts_of_setting
from eegpipe.methods.fitted import FittedMethod
from eegpipe.methods.model_outputs import beside_rows
from eegpipe.methods.new_rows import NewRows
from eegpipe.methods.personal.account import Personalization
from eegpipe.prediction import pipeline_file
from eegpipe.prediction.interpolation import report_interpolation
from eegpipe.prediction.new_person import fitted_to_person
from eegpipe.prediction.new_sessions import as_new_sessions, report_sessions
from eegpipe.prediction.stream import Stream, describe, refuse_changes, refuse_unless_live
from eegpipe.prediction.training_record import TrainingRecord
from eegpipe.prediction.trust import Trust, Trusted
from eegpipe.runtime.errors import SettingError, listing
from eegpipe.runtime.notices import notify
from eegpipe.runtime.output import StrPath, write_csv
from eegpipe.sources.discovery import data_set_of
from eegpipe.sources.feature_files import StoredFeatures
from eegpipe.sources.inputs import (
    Given,
    Inputs,
    flattened,
    is_study_file,
    resolve,
    study_files_among,
)
from eegpipe.sources.labels import relabelled, with_ratings

_LEARNT = "judges"  # the key of the header for the calibrations and the mix of classes
_POOLED_BY = {"trial": IDS, "recording": IDS[:3]}
_TRAINING = "the pipeline's training data"
_ADVICE = "Give the raw recordings, which are then treated alike, or train on data like this."


class Predictor:
    """A trained model, with all that it takes to apply it to new recordings.

    A model is only right on features that were made as its training features were. A predictor
    therefore holds the record of how those were made, beside the fitted steps. Get one from
    `Study.train` or `Predictor.load`. The constructor is for a pipeline that you fitted yourself.

    Parameters
    ----------
    pipeline : sklearn.pipeline.Pipeline
        The fitted steps, of which the last is the model.
    columns : pandas.DataFrame
        The `columns` of the training features.
    info : dict
        Their `info`.
    provenance : Provenance, default=None
        Their `provenance`. None is as much of it as `info` holds.

    Attributes
    ----------
    failures : dict of str to str
        After `predict`, the reason for each recording that was left out.

    Examples
    --------
    >>> import eegpipe as ep
    >>> manifest = ep.simulate("sim", n_subjects=1, n_sessions=1, n_trials=6, trial_seconds=4)
    >>> study = ep.Study(manifest, preprocess={"ica": False}, model={"name": "lsr"})
    >>> predictor = study.train()
    >>> predictor.provenance.sfreq, predictor.provenance.cleaning[0].reference
    (128.0, 'average')
    """

    def __init__(
        self,
        pipeline: Pipeline,
        columns: pd.DataFrame,
        info: Mapping[str, object],
        *,
        provenance: Provenance | None = None,
    ) -> None:
        self._fitted = FittedMethod(pipeline)
        self.failures: dict[str, str] = {}
        self._loaded_from: list[Path] = []
        self._training = TrainingRecord.of(columns, info, provenance)

    @property
    def pipeline(self) -> Pipeline:
        """The fitted steps, as a scikit-learn Pipeline, which `importance` also takes."""
        return self._fitted.pipeline

    @pipeline.setter
    def pipeline(self, steps: Pipeline) -> None:
        self._fitted = replace(self._fitted, pipeline=steps)

    @property
    def provenance(self) -> Provenance:
        """How the training features were made.

        A read-only record, whose parts include `reading`, `cleaning`, `trials`, `windowing`,
        `features`, `ch_names` and `sfreq`.
        """
        return self._training.provenance

    @property
    def personalization(self) -> Personalization | None:
        """What `personalize` did and expects to gain, or None for a general pipeline.

        A read-only record with `n_trials`, `n_windows`, `offset_share` and `own_share`. Its
        `held_out` and `rehearsed` are each a general and a personalised score, or None. Print it
        to get the same in words.
        """
        return self._fitted.account

    def predict(
        self,
        *inputs: Given | Iterable[Given],
        out: StrPath | None = None,
        adapt: bool = False,
        per: Literal["window", "trial", "recording"] | None = None,
        **settings: object,
    ) -> pd.DataFrame:
        """Predict each window of new recordings, cleaned recordings or feature files.

        Whatever training did and the input has not had is done now. An input that has been
        treated otherwise is refused, with the difference. Channels are matched by name. If up to
        a fifth of them are missing or bad, they are interpolated, with a warning.

        Parameters
        ----------
        *inputs : path-like, mne.io.Raw, mne.Epochs, pandas.DataFrame, FeatureMatrix or list
            What `Study` takes. Of a study file, ``[data]``, ``[trials]`` and ``[prediction]`` are
            used. An object is treated as a file with its content would be, and is left untouched.
        out : path-like, default=None
            A ".csv" file to write the result to.
        adapt : bool, default=False
            Insist on a pipeline that adapts, which means that it standardises each new session
            on its own rows. One that was trained to adapt always does.
        per : {"window", "trial", "recording"}, default=None
            What a row of the result is. A trial or recording gets the mean of its windows'
            scores. None is a window, unless a study file says otherwise.
        **settings : object
            As for `Study`: how the new files are read and cut, and where the work is done.

        Returns
        -------
        pandas.DataFrame
            The fields of each row, its `prediction`, and for each class a ``score_<class>`` and a
            ``probability_<class>``. Only a pipeline from `Study.train` has probabilities, and a
            regression has neither. A trial or recording also has its number of `windows`.

        Raises
        ------
        EegpipeError
            If no input can be used, a feature file was made otherwise than training's features,
            or `adapt` is asked of a pipeline that cannot. A recording that fails among others
            gets a warning, and is listed in `failures`.

        Examples
        --------
        >>> import eegpipe as ep
        >>> manifest = ep.simulate("sim", n_subjects=1, n_sessions=1, n_trials=6, trial_seconds=4)
        >>> study = ep.Study(manifest, preprocess={"ica": False}, model={"name": "lsr"})
        >>> table = study.train().predict("sim/s01_1.bdf", per="recording")
        >>> table.filter(like="probability").columns.tolist()
        ['probability_negative', 'probability_neutral', 'probability_positive']
        """
        if adapt and not self._fitted.adapts:
            raise SettingError("This pipeline cannot adapt. Train one with --adapt.")
        if out is not None and Path(out).suffix.lower() != ".csv":
            raise SettingError(f"{out}: the name of a predictions file ends in .csv.")
        changes = merge(settings, {"prediction": {"per": per}} if per else {})
        found, chosen = self._resolved(inputs, changes, out, "predict")
        features = self._features(found, chosen)
        table = self._predictions(features, chosen.prediction.per)
        if out is not None:
            write_file(Path(out), "predict", partial(write_csv, table=table))
        return table

    def personalize(
        self, *inputs: Given | Iterable[Given], out: StrPath | None = None, **settings: object
    ) -> Self:
        """Return a new predictor that is fitted to one person. This one stays as it is.

        The person's offset is taken from the general model's scores, and a small model of their
        own is blended in. How much of each is decided by held-out trials of theirs, and by what
        the same did for the training subjects. Where those show no gain, the general model is
        kept. A predictor that is personalised already starts again from its general model.

        Parameters
        ----------
        *inputs : path-like, mne.io.Raw, mne.Epochs, pandas.DataFrame, FeatureMatrix or list
            The person's labelled data, in any form that `predict` takes. About a minute of each
            class is a good start. Windows without a label are left out.
        out : path-like, default=None
            A file to save the new pipeline to.
        **settings : object
            As for `predict`.

        Returns
        -------
        Predictor
            Its `personalization` says what was done, and what gain is expected.

        Raises
        ------
        EegpipeError
            If the data is of several subjects, has a label that the pipeline does not know, or
            has fewer than three windows of some class, or than three rated trials.

        Examples
        --------
        >>> import eegpipe as ep
        >>> manifest = ep.simulate("sim", n_subjects=3, n_sessions=1, n_trials=6, trial_seconds=8)
        >>> features = ep.Study(manifest, preprocess={"ica": False}).extract()
        >>> general = ep.Study(features.query("subject != '01'"), model={"name": "lsr"}).train()
        >>> general.personalize(features.select(subject="01")).personalization.n_trials
        6
        """
        found, chosen = self._resolved(inputs, settings, out, "personalize")
        # Classes can be checked by their names, while any number would pass for a rating.
        features = self._features(found, chosen, needs_target=self._fitted.task.kind == "ratings")
        if self._training.usual_range:
            self._training.usual_range.report(features)
        predictor = self._of(fitted_to_person(self._fitted, features), self._training)
        predictor.failures = self.failures
        if out is not None:
            write_file(Path(out), "personalize", predictor.save)
        return predictor

    def stream(
        self,
        *,
        sfreq: float,
        ch_names: Sequence[str],
        unit: str = "uV",
        step: float | None = None,
        **settings: object,
    ) -> Stream:
        """Return an object that predicts a signal chunk by chunk, while it is being recorded.

        Its rows are those that `predict` gives for a file with the same samples, taken as a whole.

        Parameters
        ----------
        sfreq : float
            The device's sampling rate in Hz. It need not be that of training.
        ch_names : list of str
            The device's channels, in the order of a chunk's rows. They are matched as a file's are.
        unit : {"uV", "mV", "V"}, default="uV"
            The unit of a chunk's numbers.
        step : float, default=None
            Seconds between predictions. None is the step of training.
        **settings : object
            As for `predict`, such as ``data={"rename": ...}`` or ``features={"reject": 150}``.

        Returns
        -------
        Stream
            Give its `push` each chunk.

        Raises
        ------
        EegpipeError
            If the pipeline was not trained with `causal`, or the device lacks too many channels.

        Examples
        --------
        >>> import eegpipe as ep
        >>> manifest = ep.simulate("sim", n_subjects=1, n_sessions=1, n_trials=6, trial_seconds=4)
        >>> predictor = ep.Study(manifest, preprocess={"causal": True}).train()
        >>> raw = ep.read("sim/s01_1.bdf")
        >>> stream = predictor.stream(sfreq=128, ch_names=raw.ch_names, unit="V", step=1)
        >>> [len(stream.push(raw.get_data(tmin=t, tmax=t + 2))) for t in (0, 2, 4)]
        [0, 1, 2]
        """
        request = self._live_request(
            merge(settings, {"features": {"step": step}} if step is not None else {})
        )
        options = (request.wanted.reading or Reading()).as_a(InheritedReading, unit=None)
        return self._stream(request, describe(sfreq, ch_names, options, "stream"), unit)

    def save(self, path: StrPath) -> None:
        """Write the fitted steps and the record of training to one file.

        Parameters
        ----------
        path : path-like
            The file, by custom ending in ".eegpipe". It is replaced if it exists.

        Examples
        --------
        >>> from pathlib import Path
        >>> from sklearn.pipeline import make_pipeline
        >>> import eegpipe as ep
        >>> fm = ep.FeatureMatrix([[0], [1], [4], [5]], rows={"label": ["a", "a", "b", "b"]})
        >>> pipeline = make_pipeline(ep.models.Standardize(), ep.models.LSR()).fit(fm, fm.labels)
        >>> ep.Predictor(pipeline, fm.columns, fm.info).save("model.eegpipe")
        >>> Path("model.eegpipe").exists()
        True
        """
        pipelines, learnt = self._fitted.stored_parts()
        pipeline_file.write(path, self._training.to_header() | {_LEARNT: learnt}, pipelines)

    @classmethod
    def load(cls, path: StrPath, *, trusted: Sequence[Trusted] = ()) -> Self:
        """Read a predictor that `save` or `Study.train` wrote. The file holds no code to run.

        Parameters
        ----------
        path : path-like
            The file.
        trusted : list of type, callable, module or str, default=()
            The code from outside eegpipe and scikit-learn that the pipeline may use: classes and
            functions, or whole packages, as ``[MyModel, "lightgbm"]``. Text is an import path.

        Returns
        -------
        Predictor
            Ready to predict.

        Raises
        ------
        EegpipeError
            If the file is missing, damaged or of a newer format, or holds a class that is not
            trusted.

        Examples
        --------
        >>> import eegpipe as ep
        >>> manifest = ep.simulate("sim", n_subjects=1, n_sessions=1, n_trials=6, trial_seconds=4)
        >>> study = ep.Study(manifest, preprocess={"ica": False}, model={"name": "lsr"})
        >>> study.train().save("model.eegpipe")
        >>> len(ep.Predictor.load("model.eegpipe").predict(manifest, per="trial"))
        6
        """
        header, pipelines = pipeline_file.read(path, Trust.of(trusted))
        training = TrainingRecord.from_header(header, str(path))
        fitted = FittedMethod.from_stored(
            pipelines,
            header.get(_LEARNT, [{}]),
            completes_bad_channels=not training.cleaning_assumed,
        )
        predictor = cls._of(fitted, training)
        predictor._loaded_from = [Path(path).resolve()]
        return predictor

    @classmethod
    def _of(cls, fitted: FittedMethod, training: TrainingRecord) -> Self:
        predictor = cls(fitted.pipeline, training.columns, {})
        predictor._fitted, predictor._training = fitted, training
        return predictor

    def _resolved(
        self,
        inputs: Iterable[Given | Iterable[Given]],
        changes: Unchecked,
        out: StrPath | None,
        command: str,
    ) -> tuple[Inputs, Settings]:
        """Find the inputs and their settings. `out` may replace no input, nor this pipeline."""
        given, self.failures = list(flattened(inputs)), {}
        chosen = _settings_for(given, changes)
        found = resolve(given, chosen)
        self._tell_idle(changes, found)
        if out is not None:
            folder = output_folder(Path(out).parent, command)
            refuse_overwrite(folder, [Path(out).name], [*found.files, *self._loaded_from])
        return found, chosen

    def _live_request(self, changes: Unchecked) -> Request:
        """Return what a stream is to be made into. A pipeline that cannot run live is refused."""
        refuse_unless_live(self._fitted, self.provenance)
        request = self._training.request(_settings_for([], changes))
        refuse_changes(self.provenance, request.wanted)
        return request

    def _stream(self, request: Request, described: mne.io.BaseRaw, unit: str) -> Stream:
        return Stream(self._fitted, self._training, request, described, volts_of_setting(unit))

    def _predictions(self, features: FeatureMatrix, per: str) -> pd.DataFrame:
        fitted, rows = self._fitted, features.rows
        if self._training.usual_range:
            self._training.usual_range.report(features)
        windows = fitted.predict(NewRows(as_new_sessions(features) if fitted.adapts else features))
        if fitted.adapts:
            report_sessions(rows, windows, fitted.class_mix, self._training.class_shares, per)
        if per == "window":
            return beside_rows(rows, windows)
        groups = group_index(rows, _POOLED_BY[per])
        return beside_rows(_rows_of(groups, rows), fitted.pool(windows, groups))

    def _tell_idle(self, changes: Unchecked, inputs: Inputs) -> None:
        """A study file serves for training too, so only the keywords and flags are looked at."""
        asked = stacked_settings([changes], data_set_of)
        skipped: dict[Step | str, str] = {Step.TRAINING: "the pipeline is trained already"}
        if not (asked.features.smooth or (self.provenance.features or FeatureRecord()).smooth):
            skipped[Step.SMOOTHING] = "the pipeline does not smooth"
        tell_idle(asked, skipped)
        if not inputs.recordings:
            tell_idle(asked, {Step.READING_SIGNALS: "the input holds features already"})

    def _features(
        self, inputs: Inputs, settings: Settings, *, needs_target: bool = False
    ) -> FeatureMatrix:
        """Return the inputs' features, in the columns of training and under its kind of label."""
        extracted = self._extracted(inputs.recordings, settings) if inputs.recordings else {}
        parts = []
        for item in inputs.items:
            if isinstance(item, StoredFeatures):
                parts.append(
                    self._as_in_training(item.load(settings.labels.pattern), item.name, settings)
                )
            elif item.name in extracted:
                parts.append(extracted[item.name])
        values, _, rows, info, _ = stack_rows(parts, [part.values for part in parts])
        if settings.labels.ratings:
            rows = with_ratings(rows, Path(settings.labels.ratings), self._training.labels.target)
        columns = self._training.columns
        features = FeatureMatrix(values, columns, rows, info=info, provenance=self.provenance)
        try:
            return relabelled(features, self._training.labels)
        except SettingError:  # new data need not have the column that training predicted
            if needs_target:
                raise
            return features

    def _extracted(
        self, recordings: list[Recording], settings: Settings
    ) -> dict[str, FeatureMatrix]:
        """Repeat training's steps on each recording. One that does not allow them is left out."""
        classes = [str(label) for label in getattr(self._fitted.model, "classes_", ())]
        request = self._training.request(settings, classes)
        cache = Path(settings.cache).absolute() if settings.cache else None
        outcomes = extract_each(recordings, request, settings, cache)
        for outcome in outcomes:
            if outcome.features is not None:
                with guarded(outcome):
                    self._check_unit(outcome.name, outcome.facts.unit, settings)
                    outcome.features = self._as_in_training(
                        outcome.features, outcome.name, settings
                    )
        self.failures = report_outcomes(outcomes)
        _tell_rejected(outcomes, request.wanted.windowing)
        return {own.name: own.features for own in outcomes if own.features is not None}

    def _as_in_training(
        self, features: FeatureMatrix, name: str, settings: Settings
    ) -> FeatureMatrix:
        """Finish the features, and refuse them unless they then mean what those of training did."""
        trained = self.provenance.features or FeatureRecord()
        features = finish(features, trained.changed_by(settings.features, names=trained.names))
        expected = self.provenance
        if self._training.cleaning_assumed:
            ours, theirs = (
                Provenance(cleaning=p.cleaning) for p in (expected, features.provenance)
            )
            doubts = [replace(found, certain=False) for found in differences(ours, theirs)]
            refuse_differences(doubts, name=name, other=_TRAINING, advice=_ADVICE)
            expected = replace(expected, cleaning=features.provenance.cleaning)
        columns = self._training.columns
        like = FeatureMatrix(np.empty((0, len(columns))), columns, provenance=expected)
        order = matching_columns(like, features, name=name, other=_TRAINING, advice=_ADVICE)
        report_interpolation(features, self._fitted)
        return features[:, order]

    def _check_unit(self, name: str, used: str | None, settings: Settings) -> None:
        """A unit that was set for the training files may or may not be that of the next ones."""
        trained = self.provenance.reading.unit if self.provenance.reading else None
        if trained and used and not settings.data.unit and volts_in(trained) != volts_in(used):
            notify(
                f"{name}: was read as {used}, while the training files had to be read as "
                f"{trained}. If it comes from the same source, give --unit {trained}."
            )


def _tell_rejected(outcomes: Sequence[Outcome], asked: Rejection | None) -> None:
    """The rule is the pipeline's, so whoever predicts may not know of it."""
    lost = [outcome for outcome in outcomes if outcome.facts.dropped_windows and not outcome.error]
    if asked and (asked.reject or asked.drop) and lost:
        counts = listing((f"{o.name} ({o.facts.dropped_because})" for o in lost), limit=4)
        notify(
            f"Windows were dropped, and get no prediction: {counts}. To keep them, give "
            "--drop none --reject none."
        )


def _settings_for(given: list[Given], changes: Unchecked) -> Settings:
    """Of a study file, only what speaks of the new recordings counts."""
    layers: list[Unchecked] = [
        {table: own[table] for table in ("data", "trials", "prediction") if table in own}
        for own in map(read_study_file, study_files_among(given))
    ]
    if paths := [str(item) for item in given if isinstance(item, Path) and not is_study_file(item)]:
        layers.append({"data": {"input": paths}})
    return stacked_settings([*layers, changes], data_set_of)


def _rows_of(groups: np.ndarray, rows: pd.DataFrame) -> pd.DataFrame:
    """What is known of each trial or recording: the fields that its windows share."""
    by_group = rows.groupby(groups)
    known = by_group.first().where(by_group.nunique(dropna=False) == 1)
    known["start"], known["stop"] = by_group["start"].min(), by_group["stop"].max()
    return known.assign(windows=by_group.size()).reset_index(drop=True)
