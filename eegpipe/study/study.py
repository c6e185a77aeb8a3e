"""A study: recordings and settings, and the things that can be made from them."""

import copy
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from eegpipe.batch import run as batch
from eegpipe.batch import steps
from eegpipe.batch.cache import FOLDER_NAME
from eegpipe.batch.choices_table import ChoicesTable
from eegpipe.batch.cleaned_folder import (
    manifest_of,
    output_names,
    refuse_other_sources,
    study_mark,
    with_other_studies,
)
from eegpipe.batch.quality import quality_table
from eegpipe.config.merging import stacked_settings
from eegpipe.config.study_file import read_recipe, read_study_file, write_study_file
from eegpipe.config.version_1 import as_its_version_meant
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.matrix.parquet import check_name
from eegpipe.core.settings.provenance import FeatureOptions, FeatureRecord
from eegpipe.core.settings.sections import Settings
from eegpipe.features.registry import expand
from eegpipe.io.dependencies import files_of
from eegpipe.io.manifests.recording import Recording
from eegpipe.io.outputs.places import (
    CHOICES,
    QUALITY,
    REPORT,
    STATISTICS,
    output_folder,
    refuse_overwrite,
    write_file,
    write_quality_beside,
)
from eegpipe.runtime.errors import SettingError
from eegpipe.runtime.notices import notify
from eegpipe.runtime.output import StrPath, write_csv
from eegpipe.runtime.output_folder import OutputFolder
from eegpipe.sources.discovery import (
    CLEAN_MANIFEST,
    data_set_of,
    find_recordings,
    folder_manifest,
    is_feature_file,
)
from eegpipe.sources.feature_files import check_shipped, stored_features
from eegpipe.sources.labels import relabelled, with_defaults

if TYPE_CHECKING:  # the methods import what they need, so that cleaning loads no model
    from eegpipe.evaluation.audit.findings import Audit
    from eegpipe.evaluation.result import Evaluation
    from eegpipe.prediction.predictor import Predictor


class Study:
    """Recordings, with the settings that take them to features and predictions.

    Each method runs the steps that it needs: reading, cleaning, features and models. A recording
    that fails is left out with a warning, and the others go on. An output never overwrites an
    input, or a file that eegpipe did not write.

    Parameters
    ----------
    *inputs : path-like
        Recordings, folders, manifests, public data sets or feature files; or a study file
        (.toml), and then any other inputs take the place of those that it names. A *manifest* is
        a table that gives each recording or trial its `path`, `subject` and `label`.
    recipe : str, default=None
        A paper's experiment, whose settings come first: "gfil", "jcsfe", "grslr", "grmor" or
        "hypergraph". With "-full" after it, the name gives the whole grid of the paper.
    **settings : object
        The settings of a study file, which they override, as ``jobs=4`` or
        ``preprocess={"ica": False}``. The tables `data`, `trials`, `labels`, `preprocess`,
        `features`, `model`, `evaluation` and `comparison` are each a dict. Other keys include
        `seed`, `jobs`, `cache`, `scheduler`, `sweep` and `experiments`. `save` writes a file that
        explains them.

    Attributes
    ----------
    settings : Settings
        All settings, checked and with their defaults, as in ``settings.features.window``.
    quality : pandas.DataFrame
        After a run, a row for each recording that says what became of it: see `preprocess`.
    failures : dict of str to str
        After a run, the reason for each recording that was left out.
    reused : list of str
        After `preprocess`, the recordings that were up to date, and were not cleaned again.

    Raises
    ------
    EegpipeError
        If a setting is unknown or impossible, or there are several study files.

    Examples
    --------
    >>> import eegpipe as ep
    >>> manifest = ep.simulate("sim", n_subjects=1, n_sessions=1, n_trials=3, trial_seconds=4)
    >>> study = ep.Study(manifest, preprocess={"ica": False}, features={"window": 2})
    >>> study.extract().shape  # 3 trials of 2 windows; 5 bands at 32 channels
    (6, 160)
    >>> study.quality["status"].tolist()
    ['ok']
    """

    def __init__(self, *inputs: StrPath, recipe: str | None = None, **settings: object) -> None:
        self._inputs = [Path(path) for path in inputs]
        files = [path for path in self._inputs if path.suffix.lower() == ".toml"]
        if len(files) > 1:
            raise SettingError(f"A study has one study file, not {len(files)}.")
        layers = [read_recipe(recipe)] if recipe else []
        layers += [read_study_file(path) for path in files]
        if data := [str(path) for path in self._inputs if path not in files]:
            layers.append({"data": {"input": data}})
        self.settings = stacked_settings([*layers, settings], data_set_of)
        self._overrides = settings
        self.quality = quality_table([])
        self.failures: dict[str, str] = {}
        self.reused: list[str] = []

    def save(self, path: StrPath) -> None:
        """Write the settings as a commented study file, which you can edit and give to `Study`.

        Parameters
        ----------
        path : path-like
            The new ".toml" file. The paths of the inputs are written relative to it.

        Raises
        ------
        EegpipeError
            If the file exists. It is left alone.

        Examples
        --------
        >>> import eegpipe as ep
        >>> ep.Study("recordings", features={"window": 2}).save("study.toml")
        >>> ep.Study("study.toml").settings.features.window
        2.0
        """
        write_study_file(self.settings, Path(path))

    def preprocess(self, out: StrPath) -> pd.DataFrame:
        """Clean each recording, and save it as a FIF file.

        The folder also gets "quality.csv" and "report.html", and a "manifest.csv" that makes it
        the input of a later study. To overrule a bad channel or a component, edit its
        "choices.csv" and call this again. Recordings that are up to date are not cleaned again.

        Parameters
        ----------
        out : path-like
            The folder, which is made if need be.

        Returns
        -------
        pandas.DataFrame
            The quality table, with a row for each `recording`. Its columns include `status` ("ok"
            or "failed"), `error`, `sfreq` in Hz, `duration` and `bad_seconds` in seconds,
            `bad_channels`, `interpolated`, `removed_components`, `windows`, `dropped_windows`,
            the `output` file and `notes`.

        Raises
        ------
        EegpipeError
            If every recording fails, or a file that must be kept would be overwritten.

        Examples
        --------
        >>> import eegpipe as ep
        >>> manifest = ep.simulate("sim", n_subjects=1, n_sessions=1, n_trials=3, trial_seconds=4)
        >>> quality = ep.Study(manifest, preprocess={"ica": False}).preprocess("cleaned")
        >>> quality["output"].tolist()
        ['s01_1-clean_raw.fif']
        """
        from eegpipe.viz.reports.quality import write_quality_report

        folder, inputs = output_folder(Path(out), "preprocess"), self.settings.data.input
        recordings = find_recordings(self.settings.data, self.settings.labels)
        names, study = output_names(recordings), study_mark(inputs, folder.path)
        # Among the inputs, a manifest of the outputs would be taken for theirs on the next run.
        listed = not any(Path(text).resolve() == folder.path.resolve() for text in inputs)
        self._protect(folder, [*names, QUALITY, REPORT, *[CLEAN_MANIFEST] * listed], recordings)
        with folder.locked():
            refuse_other_sources(folder, recordings)
            choices = ChoicesTable.read(folder.path / CHOICES)
            choices.report_strangers([recording.name for recording in recordings])
            cache, labels = self._cache(folder), recordings[0].labels.overlaid(self.settings.labels)
            outcomes = batch.clean_all(recordings, self.settings, cache, folder, choices.rows)
            self.quality = quality_table(outcomes, labels)
            self.reused = [outcome.name for outcome in outcomes if outcome.reused]
            if all(outcome.error for outcome in outcomes) and (folder.path / names[0]).exists():
                batch.report_outcomes(outcomes)  # raises, and leaves the last run's tables alone
            done = {o.name: o.choices for o in outcomes if o.choices and not o.error}
            choices.write(done, folder)
            with folder.staged() as scratch:
                write_quality_report(scratch / REPORT, self.quality, [o.figure for o in outcomes])
                quality = with_other_studies(self.quality, QUALITY, folder, study, names)
                write_csv(scratch / QUALITY, quality)
            self.failures = batch.report_outcomes(outcomes)
            if listed:
                own = manifest_of(outcomes, labels)
                manifest = with_other_studies(own, CLEAN_MANIFEST, folder, study, names)
                with folder.staged() as scratch:
                    write_csv(scratch / CLEAN_MANIFEST, manifest)
        return self.quality

    def extract(self, out: StrPath | None = None) -> FeatureMatrix:
        """Read and clean every usable recording, and compute its features.

        The features are those that the setting ``features={"names": ...}`` lists, or else "de".

        Parameters
        ----------
        out : path-like, default=None
            A ".parquet", ".csv", ".mat" or ".npz" file to write them to, as `FeatureMatrix.save`
            does. None writes no such file.

        Returns
        -------
        FeatureMatrix
            The windows of all recordings, with their subjects and labels.

        Raises
        ------
        EegpipeError
            If every recording fails, or `out` has another ending.

        Examples
        --------
        >>> import eegpipe as ep
        >>> manifest = ep.simulate("sim", n_subjects=1, n_sessions=1, n_trials=3, trial_seconds=4)
        >>> fm = ep.Study(manifest, preprocess={"ica": False}).extract("features.parquet")
        >>> fm.bands
        ['delta', 'theta', 'alpha', 'beta', 'gamma']
        """
        if out is None:
            return self._features(None, [])
        check_name(out)
        features = self._features(output_folder(Path(out).parent, "features"), [Path(out).name])
        write_file(Path(out), "features", features.save)
        return features

    def check(self) -> "Audit":
        """Audit the study as `evaluate` does, without fitting anything.

        The recordings are read and cleaned and their features computed, as by `extract`.
        `eegpipe.check` says what the audit looks for.

        Returns
        -------
        Audit
            The design as understood, and the findings. Print it to see both.

        Examples
        --------
        >>> import eegpipe as ep
        >>> manifest = ep.simulate("sim", n_subjects=2, n_sessions=1, n_trials=3, trial_seconds=4)
        >>> audit = ep.Study(manifest, preprocess={"ica": False}).check()
        >>> audit.protocol, audit.refusals
        ('cross-subject', [])
        """
        from eegpipe.evaluation.audit.check import examine
        from eegpipe.methods.building import methods_in
        from eegpipe.study.from_settings import usual_features

        meant = self._as_meant()
        return examine(
            self._features(None, [], usual_features(methods_in(meant), meant)), meant
        ).audit

    def evaluate(self, out: StrPath | None = None) -> "Evaluation":
        """Audit the study, and score its models on data that they were not trained on.

        This is `eegpipe.evaluate` on the study's features, with the settings under `model` and
        `evaluation`. The scores of a sweep, which repeats the study at other settings, join the
        result. Each further experiment gets a folder of its own under "experiments", and one that
        the data does not allow is left out with a warning.

        Parameters
        ----------
        out : path-like, default=None
            The folder for "report.html", "quality.csv" and the files of `Evaluation.save`. None
            writes no results.

        Returns
        -------
        Evaluation
            The scores and predictions, with what the audit found.

        Raises
        ------
        EegpipeError
            If every recording fails, or the audit finds that a score would be meaningless.

        Examples
        --------
        >>> import eegpipe as ep
        >>> manifest = ep.simulate("sim", n_subjects=2, n_sessions=1, n_trials=3, trial_seconds=4)
        >>> study = ep.Study(manifest, preprocess={"ica": False}, model={"name": "lsr"})
        >>> result = study.evaluate()
        >>> result.summary["protocol"], result.scores["subject"].tolist()
        ('cross-subject', ['01', '02'])
        """
        from eegpipe.study.evaluating import evaluate_all

        return evaluate_all(self, out)

    def compare(self, out: StrPath | None = None) -> pd.DataFrame:
        """Test each feature for a difference between the conditions.

        This is `eegpipe.compare` on the study's features, with the settings under `comparison`.

        Parameters
        ----------
        out : path-like, default=None
            The folder for "statistics.csv", "quality.csv" and "report.html", which has scalp maps
            and spectra. None writes no results.

        Returns
        -------
        pandas.DataFrame
            The table that `eegpipe.compare` returns: a row for each column of the features, with
            its `effect_size`, `p`, `p_corrected` and whether it is `significant`.

        Raises
        ------
        EegpipeError
            If every recording fails, the audit refuses the study, or it is too small for a test.

        Examples
        --------
        >>> import eegpipe as ep
        >>> manifest = ep.simulate("sim", n_subjects=2, n_sessions=1, n_trials=3, trial_seconds=4)
        >>> table = ep.Study(manifest, preprocess={"ica": False}).compare()
        >>> len(table), table.attrs["unit"], table.attrs["n"]
        (160, 'subject', 2)
        """
        from eegpipe.evaluation.conditions.compare import compared
        from eegpipe.viz.reports.conditions import write_comparison_report

        settings = self._as_meant()
        folder = None if out is None else output_folder(Path(out), "compare")
        asked = expand(settings.features.names or "de")
        for_page: FeatureOptions = {"spectrum": {}} if folder and "spectrum" not in asked else {}
        features = self._features(folder, [STATISTICS, REPORT, QUALITY], also=for_page)
        only_shown = features.columns["feature"].isin(for_page).to_numpy() & bool(len(self.quality))
        stated = "regression" in settings.labels.model_fields_set
        rated = settings.labels.regression if stated else None
        result = compared(features[:, ~only_shown], settings.comparison, rated, settings.seed)
        if folder:
            spectra = features[features.rows["label"].notna().to_numpy()]
            spectra.rows = result.features.rows
            with folder.locked(), folder.staged() as scratch:
                write_csv(scratch / STATISTICS, result.table)
                write_comparison_report(result, scratch / REPORT, spectra)
        return result.table

    def train(self, out: StrPath | None = None) -> "Predictor":
        """Audit the study, and fit the first model on every labelled row.

        Nothing is held out for a score. Use `evaluate` to learn how well the model does.

        Parameters
        ----------
        out : path-like, default=None
            A file, as "model.eegpipe", to save the result to. None does not save it.

        Returns
        -------
        Predictor
            The fitted pipeline, with all that it takes to treat new recordings alike.

        Raises
        ------
        EegpipeError
            If every recording fails, or the audit refuses the study.

        Examples
        --------
        >>> import eegpipe as ep
        >>> manifest = ep.simulate("sim", n_subjects=1, n_sessions=1, n_trials=6, trial_seconds=4)
        >>> study = ep.Study(manifest, preprocess={"ica": False}, model={"name": "lsr"})
        >>> study.train().pipeline.classes_.tolist()
        ['negative', 'neutral', 'positive']
        """
        from eegpipe.methods.building import methods_in
        from eegpipe.study.from_settings import usual_features
        from eegpipe.study.training import trained

        method, *others = methods_in(settings := self._as_meant())
        if others:
            notify(f"Of the {len(others) + 1} methods, the first is trained: {method.name}.")
        folder = None if out is None else output_folder(Path(out).parent, "train")
        outputs = [] if out is None else [Path(out).name]
        labelled = self._features(folder, outputs, usual_features([method], settings))
        predictor = trained(method, labelled, settings)
        if out is not None:
            write_file(Path(out), "train", predictor.save)
        return predictor

    def _as_meant(self) -> Settings:
        return as_its_version_meant(self.settings, self._overrides)

    def _under(self, settings: Settings) -> "Study":
        """The same recordings under other settings."""
        other = copy.copy(self)
        other.settings = settings
        return other

    def _features(
        self,
        folder: OutputFolder | None,
        outputs: list[str],
        usual: object = "de",
        also: FeatureOptions | None = None,
        cache: str | None = None,
    ) -> FeatureMatrix:
        """Extract or load the features. The cache and `quality.csv` go into `folder`.

        `usual` are the features where the study names none. `also` are extracted besides, where
        there are recordings. `cache` takes the place of the study's own.
        """
        settings, paths = self._as_meant(), [Path(text) for text in self.settings.data.input]
        if paths and all(map(is_feature_file, paths)):
            self._protect(folder, outputs, [])
            features = stored_features(paths, settings)
        else:
            if settings.features.names is None:
                settings = settings.but(features={"names": usual})
            if also:
                settings = settings.but(
                    features={"names": expand(settings.features.names or "de") | also}
                )
            recordings = find_recordings(settings.data, settings.labels)
            self._protect(folder, outputs, recordings)
            kept_in = Path(cache).absolute() if cache else self._cache(folder)
            outcomes = batch.extract_all(recordings, settings, kept_in)
            self.quality = quality_table(outcomes, recordings[0].labels.overlaid(settings.labels))
            if folder and folder.command in ("evaluate", "compare"):
                write_file(
                    folder.path / QUALITY, folder.command, partial(write_csv, table=self.quality)
                )
            elif folder:
                write_quality_beside(folder.path / outputs[0], self.quality)
            self.failures = batch.report_outcomes(outcomes)
            features = FeatureMatrix.concat(
                [o.features for o in outcomes if o.features is not None]
            )
            check_shipped(features.provenance, self.settings)
            made_by = {"seed", "data", "trials", "preprocess", "features"}
            features.info["settings"] = settings.model_dump(
                include=made_by, exclude={"data": {"input"}}
            )
            features.info["labels"] = recordings[0].labels.non_default()
            features = relabelled(features, with_defaults(settings.labels, features))
        return steps.finish(features, settings.features.as_a(FeatureRecord, names={}))

    def _cache(self, folder: OutputFolder | None) -> Path | None:
        if self.settings.cache:
            return Path(self.settings.cache).absolute()
        return None if folder is None else folder.path.absolute() / FOLDER_NAME

    def _protect(
        self, folder: OutputFolder | None, outputs: list[str], recordings: Sequence[Recording]
    ) -> None:
        if folder is None:
            return
        inputs = [*self._inputs, *map(Path, self.settings.data.input)]
        inputs += filter(None, map(folder_manifest, inputs))
        inputs += [Path(self.settings.labels.ratings)] if self.settings.labels.ratings else []
        files = (file for r in recordings if r.path.is_file() for file in files_of(r.path))
        refuse_overwrite(folder, outputs, [*inputs, *files])
