"""A study: recordings and settings, and the things that can be made from them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from eegpipe.batch.quality import quality_table
from eegpipe.config.merging import stacked_settings
from eegpipe.config.study_file import read_recipe, read_study_file, write_study_file
from eegpipe.config.version_1 import as_its_version_meant
from eegpipe.core.matrix.matrix import FeatureMatrix
from eegpipe.core.matrix.parquet import check_name
from eegpipe.core.settings.sections import FileFormat, Settings
from eegpipe.io.outputs.places import (
    output_folder,
    write_file,
)
from eegpipe.runtime.errors import SettingError
from eegpipe.runtime.notices import notify
from eegpipe.runtime.output import StrPath
from eegpipe.sources.discovery import data_set_of
from eegpipe.sources.inputs import Given, flattened, study_files_among
from eegpipe.study.extraction import Extraction, Outputs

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
    *inputs : path-like, mne.io.Raw, mne.Epochs, pandas.DataFrame, FeatureMatrix or list
        Recordings, folders, manifests, public data sets or feature files; or a study file
        (.toml), and then any other inputs take the place of those that it names. A *manifest* is
        a table that gives each recording or trial its `path`, `subject` and `label`. It may be a
        DataFrame, whose paths are relative to the working folder, or are Raw or Epochs objects.
        An object is treated as a file with its content would be, and is left untouched.
    recipe : str, default=None
        A paper's experiment, whose settings come first: "gfil", "jcsfe", "grslr", "grmor" or
        "hypergraph". With "-full" after it, the name gives the whole grid of the paper.
    **settings : object
        The settings of a study file, which they override, as ``jobs=4`` or
        ``preprocess={"ica": False}``. The tables `data`, `trials`, `labels`, `preprocess`,
        `features`, `model`, `evaluation` and `comparison` are each a dict. Other keys include
        `seed`, `jobs`, `cache`, `scheduler`, `sweep` and `experiments`. `save` writes a file that
        explains them. A dotted name sets one entry alone, as ``**{"model.params.svm.C": 1}``.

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

    def __init__(
        self, *inputs: Given | Iterable[Given], recipe: str | None = None, **settings: object
    ) -> None:
        self._given, self._overrides = list(flattened(inputs)), settings
        files = study_files_among(self._given)
        layers = [read_recipe(recipe)] if recipe else []
        layers += map(read_study_file, files)
        if len(self._given) > len(files):
            paths = [item for item in self._given if isinstance(item, Path) and item not in files]
            layers.append({"data": {"input": list(map(str, paths))}})
        self.settings = stacked_settings([*layers, settings], data_set_of)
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
            If the file exists, which is left alone; or if an input is only in memory.

        Examples
        --------
        >>> import eegpipe as ep
        >>> ep.Study("recordings", features={"window": 2}).save("study.toml")
        >>> ep.Study("study.toml").settings.features.window
        2.0
        """
        if not all(isinstance(item, Path) for item in self._given):
            raise SettingError(
                f"{path}: a study file names its inputs by their paths, and some of these are in "
                "memory. Save them first, and give the study their files."
            )
        write_study_file(self.settings, Path(path))

    def preprocess(self, out: StrPath, *, format: FileFormat | None = None) -> pd.DataFrame:
        """Clean each recording, and save it as a file for MNE or another tool.

        The folder also gets "quality.csv" and "report.html", and a "manifest.csv" that makes it
        the input of a later study. To overrule a bad channel or a component, edit its
        "choices.csv" and call this again. Recordings that are up to date are not cleaned again.

        Parameters
        ----------
        out : path-like
            The folder, which is made if need be.
        format : {"fif", "edf", "eeglab", "brainvision", "bids"}, default=None
            What is written; "bids" is a BIDS derivative. None takes the study's setting, which
            is "fif" by default.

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
        from eegpipe.study.cleaning import CleaningRun

        settings = self._as_meant()
        if format is not None:
            settings = settings.but(preprocess={"format": format})
        run = CleaningRun(self._given, settings)
        try:
            run.write_to(Path(out))
        finally:
            self.quality, self.failures, self.reused = run.quality, run.failures, run.reused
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
        if out is not None:
            check_name(out)
        with self._extraction() as extraction:
            features = extraction.features(self._as_meant(), _single_file(out, "features"))
        if out is not None:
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
        from eegpipe.study.evaluating import checked_methods

        settings = self._as_meant()
        with self._extraction() as extraction:
            features, _, settings = extraction.for_methods(
                checked_methods(settings), settings, None
            )
        return examine(features, settings).audit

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

        with self._extraction() as extraction:
            return evaluate_all(extraction, self.settings, self._overrides, out)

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
        from eegpipe.study.comparing import compare_study

        with self._extraction() as extraction:
            return compare_study(extraction, self._as_meant(), out)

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
        from eegpipe.study.evaluating import checked_methods
        from eegpipe.study.training import trained

        settings = self._as_meant()
        methods = checked_methods(settings)
        if len(methods) > 1:
            notify(f"Of the {len(methods)} methods, the first is trained: {methods[0].name}.")
        with self._extraction() as extraction:
            labelled, first, settings = extraction.for_methods(
                methods[:1], settings, _single_file(out, "train")
            )
        predictor = trained(first[0], labelled, settings, alone=len(methods) == 1)
        if out is not None:
            write_file(Path(out), "train", predictor.save)
        return predictor

    def _as_meant(self) -> Settings:
        return as_its_version_meant(self.settings, self._overrides)

    @contextmanager
    def _extraction(self) -> Iterator[Extraction]:
        """The study keeps what became of each recording, also where the command then fails."""
        extraction = Extraction(self._given)
        try:
            yield extraction
        finally:
            self.quality, self.failures = extraction.quality, extraction.failures


def _single_file(out: StrPath | None, command: str) -> Outputs | None:
    if out is None:
        return None
    return Outputs(output_folder(Path(out).parent, command), [Path(out).name])
