"""A fitted pipeline, with all that it takes to apply it to new recordings."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from eegpipe.batch.quality import Outcome
from eegpipe.batch.run import extract_each, report_outcomes
from eegpipe.batch.steps import finish
from eegpipe.batch.worker import guarded
from eegpipe.config.study_file import read_study_file
from eegpipe.core.design.rows import IDS, group_index
from eegpipe.core.matrix.concat import matching_columns, names_apart
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.recording.facts import facts_in
from eegpipe.core.settings.differences import differences, refuse_differences
from eegpipe.core.settings.provenance import FeatureRecord, Provenance
from eegpipe.core.settings.sections import Rejection, Settings, Unchecked, merge, parse_settings
from eegpipe.io.manifests.pattern import Pattern
from eegpipe.io.outputs.places import output_folder, refuse_overwrite, write_file
from eegpipe.io.units import volts_in
from eegpipe.methods.fitted import FittedMethod, NewRows
from eegpipe.methods.model_outputs import beside_rows
from eegpipe.prediction import pipeline_file
from eegpipe.prediction.interpolation import report_interpolation
from eegpipe.prediction.new_sessions import as_new_sessions, report_sessions
from eegpipe.prediction.training_record import TrainingRecord
from eegpipe.runtime.errors import SettingError, listing
from eegpipe.runtime.notices import notify
from eegpipe.runtime.output import StrPath, write_csv
from eegpipe.sources.discovery import folder_manifest, is_feature_file
from eegpipe.sources.labels import relabelled, with_ratings
from eegpipe.sources.memory import Input, flattened, recordings_of
from eegpipe.sources.patterns import rows_by_pattern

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

    def predict(
        self,
        *inputs: Input | Sequence[Input],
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
        *inputs : path-like, mne.io.Raw, mne.Epochs, or lists of them
            Paths are what `Study` takes. Of a study file, ``[data]``, ``[trials]`` and
            ``[prediction]`` are used. An object is treated as a file with its content would be,
            and is left untouched.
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
        items = list(flattened(inputs))
        paths = [item for item in items if isinstance(item, Path)]
        if out is not None:
            if Path(out).suffix.lower() != ".csv":
                raise SettingError(f"{out}: the name of a predictions file ends in .csv.")
            given = [*paths, *filter(None, map(folder_manifest, paths))]
            refuse_overwrite(output_folder(Path(out).parent, "predict"), [Path(out).name], given)
        self.failures = {}
        chosen = _settings_for(paths, settings | ({"prediction": {"per": per}} if per else {}))
        features = self._features(items, chosen)
        table = self._predictions(features, chosen.prediction.per)
        if out is not None:
            write_file(Path(out), "predict", partial(write_csv, table=table))
        return table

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
    def load(cls, path: StrPath, *, trusted: Sequence[type] = ()) -> Self:
        """Read a predictor that `save` or `Study.train` wrote. No code from the file is run.

        Parameters
        ----------
        path : path-like
            The file.
        trusted : list of type, default=()
            Any classes of your own that the pipeline holds.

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
        header, pipelines = pipeline_file.read(path, trusted)
        training = TrainingRecord.from_header(header, str(path))
        fitted = FittedMethod.from_stored(
            pipelines,
            header.get(_LEARNT, [{}]),
            completes_bad_channels=not training.cleaning_assumed,
        )
        return cls._of(fitted, training)

    @classmethod
    def _of(cls, fitted: FittedMethod, training: TrainingRecord) -> Self:
        predictor = cls(fitted.pipeline, training.columns, {})
        predictor._fitted, predictor._training = fitted, training
        return predictor

    def _predictions(self, features: FeatureMatrix, per: str) -> pd.DataFrame:
        fitted, rows = self._fitted, features.rows
        if self._training.usual_range:
            self._training.usual_range.report(features)
        windows = fitted.predict(NewRows(as_new_sessions(features) if fitted.adapts else features))
        if fitted.adapts:
            report_sessions(rows, windows, self._training.class_shares, per)
        if per == "window":
            return beside_rows(rows, windows)
        groups = group_index(rows, _POOLED_BY[per])
        return beside_rows(_rows_of(groups, rows), fitted.pool(windows, groups))

    def _features(self, inputs: Sequence[Input], settings: Settings) -> FeatureMatrix:
        """Return the inputs' features, in the columns of training."""
        paths = [Path(text) for text in settings.data.input]
        only_paths = all(isinstance(item, Path) for item in inputs)
        if paths and only_paths and all(map(is_feature_file, paths)):
            parts = [self._as_in_training(FeatureMatrix.load(path), str(path)) for path in paths]
        else:
            request = self._training.request(settings)
            outcomes = extract_each(recordings_of(inputs, settings), request, settings, None)
            for outcome in outcomes:
                if outcome.features is not None:
                    with guarded(outcome):
                        self._check_unit(outcome.name, outcome.facts.unit, settings)
                        outcome.features = self._as_in_training(outcome.features, outcome.name)
            self.failures = report_outcomes(outcomes)
            _tell_rejected(outcomes, request.wanted.windowing)
            parts = [outcome.features for outcome in outcomes if outcome.features is not None]
        tables = [part.rows for part in parts]
        renamed = names_apart(tables, [p.values for p in parts], [facts_in(p.info) for p in parts])
        each = (
            t.replace({"recording": new}) if new else t
            for t, new in zip(tables, renamed, strict=True)
        )
        rows = pd.concat(each, ignore_index=True)
        if settings.labels.pattern and paths and is_feature_file(paths[0]):
            rows = rows_by_pattern(paths[0], rows, Pattern.parse(settings.labels.pattern))
        if settings.labels.ratings:
            rows = with_ratings(rows, Path(settings.labels.ratings), self._training.labels.target)
        values = np.vstack([part.values for part in parts])
        histories = {
            new.get(name, name): done
            for part, new in zip(parts, renamed, strict=True)
            for name, done in part.info.get("history", {}).items()
        }
        features = FeatureMatrix(
            values,
            self._training.columns,
            rows,
            info={"history": histories},
            provenance=self.provenance,
        )
        with suppress(SettingError):  # new data need not have the column that training predicted
            features = relabelled(features, self._training.labels)
        return features

    def _as_in_training(self, features: FeatureMatrix, name: str) -> FeatureMatrix:
        """Finish the features, and refuse them unless they then mean what those of training did."""
        features = finish(features, self.provenance.features or FeatureRecord())
        expected = self.provenance
        if self._training.cleaning_assumed:
            ours, theirs = (
                Provenance(cleaning=p.cleaning) for p in (expected, features.provenance)
            )
            doubts = [replace(found, certain=False) for found in differences(ours, theirs)]
            refuse_differences(doubts, name=name, other=_TRAINING, advice=_ADVICE)
            expected = replace(expected, cleaning=features.provenance.cleaning)
        columns = self._training.columns
        trained = FeatureMatrix(np.empty((0, len(columns))), columns, provenance=expected)
        order = matching_columns(trained, features, name=name, other=_TRAINING, advice=_ADVICE)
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


def _settings_for(paths: list[Path], changes: Unchecked) -> Settings:
    content: Unchecked = {"data": {"input": list(map(str, paths))}}
    if len(paths) == 1 and paths[0].suffix.lower() == ".toml":
        own = read_study_file(paths[0])
        content = {table: own[table] for table in ("data", "trials", "prediction") if table in own}
    return parse_settings(merge(content, changes))


def _rows_of(groups: np.ndarray, rows: pd.DataFrame) -> pd.DataFrame:
    """What is known of each trial or recording: the fields that its windows share."""
    by_group = rows.groupby(groups)
    known = by_group.first().where(by_group.nunique(dropna=False) == 1)
    known["start"], known["stop"] = by_group["start"].min(), by_group["stop"].max()
    return known.assign(windows=by_group.size()).reset_index(drop=True)
