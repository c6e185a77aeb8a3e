"""Every setting of a study, each declared once. `fields.py` says how.

A table of the study file is made of parts, so that a command can take the flags of one part, and
the provenance record can hold one. Fields of a later base class come first in the file.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Final, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from eegpipe.core.settings import flag_values
from eegpipe.core.settings.fields import (
    Count,
    Flag,
    MayDiffer,
    PerFile,
    Positive,
    Section,
    Switchable,
    Words,
    comma_list,
    flat,
)
from eegpipe.core.settings.ranges import expand_range
from eegpipe.core.settings.steps import Needs, Step, steps
from eegpipe.runtime.errors import SettingError

# Settings as a study file or a caller gives them, by table, before they are checked.
Unchecked = dict[str, Any]

Artifact = Literal["eye", "blink", "muscle", "heart"]
FileFormat = Literal["fif", "edf", "eeglab", "brainvision", "bids"]
MarkedArtifact = Literal["blink", "muscle"]
ExtraFigure = Literal[
    "columns",
    "top-columns",
    "families",
    "band-maps",
    "subject-maps",
    "subject-confusions",
    "subject-curves",
    "trials",
]

_Rating = Annotated[float, Field(allow_inf_nan=False)]

DEFAULT_WINDOW = 4.0
DEFAULT_LOW_PASS = 45.0
# The low-pass edges that have a name. A recording that does not reach one gets no low-pass.
NAMED_LOW_PASSES = {"auto": DEFAULT_LOW_PASS, "wide": 100.0}
MAINS = (50.0, 60.0)

FORMAT_VERSION: Final = 3
# By the last version of a study file in which they held.
_FORMER_DEFAULTS: dict[int, dict[str, dict[str, object]]] = {
    1: {"preprocess": {"artifacts": ["blink"]}, "model": {"rebalance": False}},
    2: {"preprocess": {"notch": None, "rules": 2}},
}


def _events_by_name(events: object) -> object:
    """A code is an event's name, whether it is given as a number or as text."""
    if isinstance(events, Mapping):
        return {str(name): label for name, label in events.items()}
    return [events] if isinstance(events, str | int) and events != "none" else events


def _as_one_text(names: object) -> object:
    return ",".join(map(str, names)) if isinstance(names, list | tuple) else names


def _as_list(value: object) -> object:
    if value is None or value == "none":
        return []
    return (
        comma_list(value)
        if isinstance(value, str)
        else [value]
        if isinstance(value, int)
        else value
    )


def _as_cuts(threshold: object) -> object:
    """Two thresholds may be typed as "3,6", and one may stand in a list."""
    cuts = comma_list(threshold) if isinstance(threshold, str) and "," in threshold else threshold
    if not isinstance(cuts, list | tuple):
        return cuts
    if len(cuts) == 1:
        return cuts[0]
    with suppress(TypeError, ValueError):
        low, high = map(float, cuts)
        if low < high:
            return low, high
    raise ValueError("a lower and then a higher number (decimals are written with a point)")


class Sources(Section):
    """Which recordings, and which of their channels."""

    input: list[str] = Field(default=[])
    """Recordings, folders, manifests, data sets or feature files, relative to this file."""
    channels: Annotated[
        Literal["all", "common"] | list[str],
        Flag("LIST", parse=flag_values.channel_choice),
        Needs(Step.TRAINING),
    ] = "all"
    """The EEG channels to use: "all", those "common" to every recording, or a list of names."""


class Reading(Section):
    """What a file may not say of itself."""

    needs = steps(Step.READING_SIGNALS)

    sfreq: Annotated[Switchable[Positive], Flag("HZ"), PerFile()] = None
    """The sampling rate in Hz, for tables that do not state it."""
    unit: Annotated[Switchable[str], Flag("UNIT"), PerFile()] = None
    """The unit that the numbers are really in: "uV", "mV" or "V"."""
    trigger_mask: Annotated[Switchable[Count], Needs(Step.DECODING_TRIGGERS)] = None
    """The bits of the trigger channel that hold the code, as 0xFF."""
    types: dict[str, str] = Field(default={})
    """Channel types that the names do not give away, as { EXG1 = "eog" }."""
    sample_bits: Annotated[
        Switchable[Literal[16, 32]], PerFile(), Needs(Step.READING_NEUROSCAN)
    ] = None
    """For Neuroscan files in which the width of a sample cannot be told."""
    stream: Annotated[Switchable[str], Flag("NAME"), PerFile(), Needs(Step.CHOOSING_A_STREAM)] = (
        None
    )
    """The stream of an XDF file, or the variable of a .mat or .npz file, that has several."""
    montage: Annotated[Switchable[str], Flag("CAP")] = None
    """A cap that MNE knows, as "biosemi32", or a file of electrode positions."""
    rename: Annotated[dict[str, str], Flag("OLD=NEW,...", parse=flag_values.renaming)] = Field(
        default={}
    )
    """New names for channels.

    As { Ch1 = "Fp1", Ch2 = "ECG" }.
    """
    ch_names: Annotated[Switchable[list[str]], Flag("LIST", parse=comma_list), PerFile()] = None
    """The names of the channels in their order, for arrays and tables that hold none."""


class InheritedReading(Reading):
    """The reading of a pipeline's training files, whose channels a new file need not all have."""


class DataSet(Section):
    """What to take from the folder of a public data set."""

    version: Annotated[Literal["auto", "raw", "clean", "features"], MayDiffer()] = "auto"
    """The version to prefer, if the data has several. "auto" tries "clean", "raw", "features"."""
    shipped: Annotated[str, Needs(Step.READING_SIGNALS), Needs(Step.READING_SEED_FEATURES)] = (
        "de_LDS"
    )
    """Which of SEED's or SEED-IV's shipped features to use."""
    column_order: Annotated[
        Literal["channel-first", "band-first"],
        Needs(Step.READING_SIGNALS),
        Needs(Step.READING_SEED_V_FEATURES),
    ] = "channel-first"
    """The order of SEED-V's 310 columns, which is not published."""


class Data(DataSet, Reading, Sources):
    """Where the data is, and what its files may not say."""


class Trials(Section):
    """How events become trials, where no manifest gives their times."""

    needs = steps(Step.READING_SIGNALS, Step.CUTTING_AT_EVENTS)

    events: Annotated[
        dict[str, str | int | float] | list[str | int],
        BeforeValidator(_events_by_name),
        Flag("EVENT=LABEL,...", parse=flag_values.events),
    ] = Field(default=[])
    """The events that start a trial, each with its label.

    As { 1 = "sad", 2 = "happy" }, or as a list if the events are their own labels.
    """
    duration: Annotated[Switchable[Positive], Flag("SECONDS")] = None
    """A trial's length in seconds. By default, that of its annotation, or up to its `end`."""
    end: Annotated[
        Switchable[list[str | int]],
        BeforeValidator(_events_by_name),
        Flag("EVENT,...", parse=comma_list),
        Needs(Step.CLOSING_TRIALS),
    ] = None
    """The events that close a trial without a duration. By default, the one that usually does."""
    offset: float = 0.0
    """Seconds from the event to the start of the trial."""
    baseline: Annotated[Switchable[Positive | str], Needs(Step.USING_BASELINES)] = None
    """Seconds of rest before the event, or the name of the event that starts the rest."""


class LabelSources(Section):
    """Where labels are kept, other than in a manifest."""

    pattern: Annotated[Switchable[str], Flag("PATTERN")] = None
    """Columns from the paths under a folder, as "{label}/{subject}_{session}.edf".

    A * matches anything.
    """
    ratings: Annotated[Switchable[str], Flag("FILE")] = None
    """A sheet of ratings, joined on its columns subject, session and trial."""


class Labels(LabelSources):
    """How paths, ratings or another column of the manifest become the labels."""

    needs = steps(Step.TRAINING)

    target: Annotated[Switchable[str], BeforeValidator(_as_one_text), Flag("COLUMN")] = None
    """The column to predict, as "arousal", or "valence,arousal" for the quadrants of two ratings.

    For DEAP and DREAMER the default is "valence".
    """
    threshold: Annotated[
        Switchable[
            _Rating
            | Literal["median", "subject-median"]
            | tuple[_Rating, _Rating]
            | dict[str, _Rating]
        ],
        BeforeValidator(_as_cuts),
        Flag("VALUE"),
        Needs(Step.CLASSIFYING),
    ] = None
    """Ratings above it are "high", the others "low": a number, "median" or "subject-median". Two
    numbers, as 3,6, give "low", "middle" and "high".

    Each target may have its own, as { valence = 5, arousal = 4 }. The default is 5 for DEAP and 3
    for DREAMER.
    """
    threshold_is_high: Annotated[bool, Needs(Step.CLASSIFYING), Needs(Step.THRESHOLDING)] = False
    """Whether a rating that equals the threshold counts as high."""
    regression: Annotated[bool, Flag()] = False
    """Predict the ratings themselves, as numbers, and not classes."""
    or_own_labels: bool = False
    """Where the data has no such ratings, use the labels that it has, with a warning."""


class Cleaning(Section):
    """The steps of cleaning, which are also the keywords of `preprocess`."""

    needs = steps(Step.READING_SIGNALS, Step.CLEANING)

    reference: Annotated[
        Switchable[str | list[str]], Flag("CHANNELS", parse=flag_values.reference)
    ] = "average"
    """The new reference: "average", "none", or channels such as M1 and M2.

    As ["M1", "M2"].
    """
    l_freq: Annotated[Switchable[Positive], Flag("HZ")] = 1.0
    """The high-pass edge in Hz, or "none"."""
    h_freq: Annotated[Switchable[Positive | Literal["auto", "wide"]], Flag("HZ")] = "auto"
    """The low-pass edge in Hz, or "none". "auto" is 45 and "wide" 100, where the rate allows."""
    notch: Annotated[Switchable[Positive | Literal["auto"]], Flag("HZ"), Needs(Step.NOTCH)] = "auto"
    """The mains frequency to remove with its harmonics, or "none". "auto" is 50 and 60 Hz."""
    # It is the rate of the windows that counts, at whatever step they got it.
    resample: Annotated[Switchable[Positive], Flag("HZ"), MayDiffer()] = None
    """A new sampling rate in Hz."""
    bad_channels: bool = True
    """Find flat and noisy channels, and interpolate them."""
    ica: Annotated[
        bool | Literal["trial"],
        Flag(name="--no-ica", help="Skip ICA, and so the removal of artefacts."),
    ] = True
    """true for one ICA of each recording, "trial" for one of each trial, or false."""
    ica_components: Annotated[
        Switchable[Count], Needs(Step.ICA), Needs(Step.CAPPING_COMPONENTS)
    ] = None
    """At most this many components, from 2. By default 20 for the eyes alone, and else 64."""
    artifacts: Annotated[Words[Artifact], Flag("LIST"), Needs(Step.ICA)] = Field(default=["eye"])
    """What ICA removes: any of "eye", "muscle" and "heart".

    "blink" in place of "eye" removes whole components, and only those of blinks.
    """
    eog: Annotated[
        Literal["auto", "channels", "fractal"], Needs(Step.ICA), Needs(Step.REMOVING_EYES)
    ] = "auto"
    """How ocular components are chosen: "auto", "channels" or "fractal"."""
    rules: Annotated[Literal[2, 3], MayDiffer()] = 3
    """The rules that find bad channels and artefacts. 2 repeats those of earlier files."""
    causal: Annotated[bool, Flag()] = False
    """Let every step use the past alone, so that the pipeline can run live."""


class Preparing(Cleaning):
    """The steps of cleaning, and whether they are taken."""

    needs = steps(Step.READING_SIGNALS)

    enabled: bool | Literal["auto"] = "auto"
    """"auto" cleans what is not clean already, true cleans everything, and false nothing."""


class Export(Section):
    """What the command `preprocess` writes."""

    format: Annotated[FileFormat, Flag("FORMAT")] = "fif"
    """The cleaned files: "fif", "edf", "eeglab", "brainvision", or "bids" for a BIDS derivative."""


class Preprocess(Export, Preparing):
    """Cleaning. It works on each recording alone, and never sees labels."""


class Rejection(Section):
    """Which windows are dropped, besides the damaged ones."""

    needs = steps(Step.READING_SIGNALS)

    reject: Annotated[Switchable[Positive], Flag("MICROVOLTS"), MayDiffer()] = None
    """Drop each window in which a channel spans more than this many µV from peak to peak."""
    drop: Annotated[Words[MarkedArtifact], Flag("LIST"), MayDiffer()] = Field(default=[])
    """Drop each window that holds one of these: "blink", or a burst of "muscle"."""


class Windowing(Rejection):
    """How trials are cut into windows."""

    needs = steps(Step.READING_SIGNALS)

    window: Annotated[Switchable[Positive], Flag("SECONDS")] = DEFAULT_WINDOW
    """Window length in seconds, or "none" for one window over each whole trial."""
    step: Annotated[
        Switchable[Positive], Flag("SECONDS"), MayDiffer(), Needs(Step.FIXED_WINDOWS)
    ] = None
    """Seconds between the starts of windows. By default they do not overlap."""
    trim: Annotated[bool, MayDiffer(), Needs(Step.WHOLE_TRIAL_WINDOWS)] = False
    """With window "none", keep a damaged trial's longest sound stretch, if that is half of it."""
    crop: Annotated[
        Switchable[Positive | Literal["equal"]], MayDiffer(), Needs(Step.WHOLE_TRIAL_WINDOWS)
    ] = None
    """With window "none", use only a trial's first seconds. "equal" is the length they share."""


class Computing(Section):
    """What is computed on each window, and over the windows of a trial."""

    names: Annotated[
        Switchable[str | list[str] | dict[str, dict[str, Any]]],
        Flag("LIST", name="--features", parse=comma_list),
    ] = None
    """Features such as de and hjorth, or a preset. By default de, or the default model's own.

    As ["de", "hjorth"], or with options as { hoc = { orders = 20 } }.
    """
    bands: Annotated[
        str | dict[str, tuple[float, float]],
        Flag("SET"),
        Needs(Step.READING_SIGNALS),
        Needs(Step.USING_BANDS),
    ] = "standard"
    """The bands: "standard", "seed", "seed-iv", "iaf" or "iaf-broad".

    Or your own, as { alpha = [8, 13] }.
    """
    baseline: Annotated[Switchable[Literal["subtract", "divide"]], Needs(Step.READING_SIGNALS)] = (
        None
    )
    """Correct each window by its trial's baseline: "subtract" or "divide"."""
    smooth: Annotated[
        Switchable[Literal["moving-average", "lds", "causal-moving-average", "causal-lds"]],
        Flag("HOW"),
        Needs(Step.JOINING_WINDOWS),
    ] = None
    """Smooth inside each trial: "moving-average" or "lds", or either with "causal-" before it."""
    smooth_span: Annotated[int, Field(ge=2), Needs(Step.JOINING_WINDOWS), Needs(Step.SMOOTHING)] = 5
    """How many windows the smoothing spans."""
    smooth_only: Annotated[Words[str], Needs(Step.JOINING_WINDOWS), Needs(Step.SMOOTHING)] = Field(
        default=[]
    )
    """The features that are smoothed, as ["psd", "de"]. By default, all."""
    aggregate: Annotated[bool, Needs(Step.JOINING_WINDOWS)] = False
    """Average the windows of each trial into one row."""


class Features(Computing, Windowing):
    """Windows, and what is computed on them."""


class Model(Section):
    """What is fitted."""

    needs = steps(Step.TRAINING)

    # From Python, `name` and `select` may also hold estimators.
    name: Annotated[Any, Flag("NAME", name="--model", parse=comma_list)] = "default"
    """A model, as "gfil", or a list to compare. "grmor+svm" has its own selector.

    One of your own goes by its import path, as "lightgbm.LGBMClassifier" or "my_models.csp".
    """
    folder: Switchable[str] = None
    """Where the modules of your own models lie. By default, beside the study file."""
    select: Annotated[
        Switchable[Any], Flag("NAME", parse=comma_list), Needs(Step.ADDING_A_SELECTOR)
    ] = None
    """A feature selector, as "grmor", "udfs", "mrmr" or "pca", or a list to compare."""
    n_features: Annotated[
        Count | Annotated[list[Count], Field(min_length=1)],
        BeforeValidator(expand_range),
        Flag("N", parse=flag_values.numbers_or_range),
        Needs(Step.SELECTING),
    ] = 30
    """How many features a selector keeps. Of a list, or a range as 5..30, tuning picks one."""
    params: dict[str, dict[str, Any]] = Field(default={})
    """Parameters by model or selector, as { gfil = { alpha = [0.1, 1] } }. Lists are tuned.

    So are ranges, as "1..10" or "2^-20..2^20 by 4".
    """
    variants: dict[str, Any] = Field(default={})
    """Further methods by name, as { no-graph = { model = "grslr", graph_weight = 0 } }.

    `on` lists the features, bands or channels that one gets, and `selector` holds the parameters
    of its selector.
    """
    class_weight: Annotated[Switchable[Literal["balanced"]], Needs(Step.WEIGHING_CLASSES)] = (
        "balanced"
    )
    """"balanced" makes the classes weigh the same in a fit, and "none" the rows."""
    tune: Annotated[bool, Flag(), Needs(Step.USUAL_GRIDS)] = False
    """Tune each model over its usual grid, inside the training rows."""
    adapt: Annotated[bool, Flag(), Needs(Step.USING_TEST_ROWS)] = False
    """Let steps see the test subject's or session's windows, without their labels."""
    align: Annotated[bool | Literal["auto"], Needs(Step.ADAPTING)] = True
    """With adapt, standardise each session on its own. "auto" does, unless each has one label."""
    rebalance: Annotated[
        bool, Needs(Step.CLASSIFYING), Needs(Step.ADAPTING), Needs(Step.ALIGNING)
    ] = True
    """With align, allow for each new session's mix of classes."""


class Evaluation(Section):
    """How it is scored."""

    needs = steps(Step.TRAINING)

    protocol: Annotated[Switchable[str], Flag("NAME")] = None
    """As "cross-subject" or "cross-session". By default, the hardest that the data allows."""
    n_splits: Annotated[Switchable[Annotated[int, Field(ge=2)]], Needs(Step.COUNTING_FOLDS)] = None
    """The folds of cross-trial, or the groups of cross-stimulus. By default 5."""
    test_share: Annotated[
        Switchable[Annotated[float, Field(gt=0, lt=1)]], Needs(Step.TESTING_A_SHARE)
    ] = None
    """The share that is tested: by default 0.3 for subject-holdout and 0.4 for first-trials."""
    n_repeats: Annotated[Switchable[Count], Needs(Step.REPEATING_THE_SPLIT)] = None
    """The repeats of subject-holdout. By default 10."""
    permutations: Annotated[int, Field(ge=0), Flag("N")] = 0
    """Reruns with labels shuffled as the design gave them out, for a p-value."""
    measure: Annotated[
        Literal["balanced_accuracy", "accuracy"], Flag("NAME"), Needs(Step.CLASSIFYING)
    ] = "balanced_accuracy"
    """What tuning maximises and the tables show: "balanced_accuracy", or plain "accuracy"."""
    average: Annotated[Literal["subjects", "trials", "folds"], Needs(Step.CLASSIFYING)] = "subjects"
    """What counts equally in plain accuracy: "subjects", also their "trials", or "folds"."""
    probabilities: bool = True
    """Calibrate probabilities, which takes three more fits in each fold."""
    optimistic: Annotated[bool, Flag(), Needs(Step.COMPARING_SETTINGS)] = False
    """Also score every setting on the test data, and report the best."""
    subsets: Annotated[
        Switchable[Literal["feature", "band", "channel"] | dict[str, Any]],
        Flag("SETS", parse=flag_values.subsets),
    ] = None
    """Also score parts of the features: each "feature", "band" or "channel", or NAME=LIST;...

    As { headset = ["AF7", "AF8", "TP9", "TP10"], fast = ["beta", "gamma"] }.
    """
    importance: Annotated[Literal["weights", "patterns", "permutation"], Flag("KIND")] = "weights"
    """What importance is: the model's "weights", its activation "patterns", or "permutation"."""
    controls: Annotated[bool, Flag()] = False
    """Also score what should know nothing: the eyes, muscle, noise and the baselines."""
    personalize: Annotated[
        list[Annotated[int, Field(ge=0)]], BeforeValidator(_as_list), Flag("LIST", parse=comma_list)
    ] = Field(default=[])
    """Also score each test subject after so many labelled trials of each class, as 1,2,4."""
    allow_leakage: Annotated[bool, Flag()] = False
    """Accept a split with the same trial, samples or person on both sides, and mark the result."""
    figures: Annotated[Words[ExtraFigure], Flag("LIST")] = Field(default=[])
    """More figures for the report, as columns, top-columns, band-maps or subject-maps.

    The others are "families", "subject-confusions", "subject-curves" and "trials".
    """
    run: Annotated[
        Switchable[Literal["all"] | list[str]],
        Flag("LIST", name="--experiments", parse=flag_values.some),
    ] = "all"
    """Which of the study file's further experiments to run: "all", "none", or their names."""


class Published(Section):
    """A paper's scores in percent, by method, which are shown beside a run's own."""

    source: str
    """The paper, and where in it they stand."""
    when: dict[str, Any] = Field(default={})
    """The `data_set`, `task` and settings that they hold for. With a list, scores are lists too.

    `shipped = true` asks for the features that the data set ships.
    """
    accuracy: dict[str, float | list[float]] = Field(default={})
    """Plain accuracy."""
    f1_high: dict[str, float | list[float]] = Field(default={})
    """F1 of the high class."""

    @model_validator(mode="after")
    def _lists_agree(self) -> Self:
        scores = [*self.accuracy.values(), *self.f1_high.values()]
        listed: list[object] = [v for _, v in flat(self.when) if isinstance(v, list)] or [0]
        if len({len(own) if isinstance(own, list) else None for own in (*scores, *listed)}) > 1:
            raise ValueError("as many scores for each method as its list in `when` has values")
        return self


class Comparison(Section):
    """How `compare` corrects for the number of its tests."""

    needs = steps(Step.TRAINING)

    correction: Annotated[Literal["fdr", "permutation"], Flag("HOW")] = "fdr"
    """"fdr" limits the share of false findings, and "permutation" the chance of any."""
    alpha: Annotated[float, Field(gt=0, lt=1), Flag("P")] = 0.05
    """The corrected p up to which a feature is significant."""


class Prediction(Section):
    """What `predict` writes."""

    per: Annotated[Literal["window", "trial", "recording"], Flag("UNIT")] = "window"
    """What a row of predictions is: a "window", a "trial" or a "recording"."""


class Seed(Section):
    """What makes a run repeatable."""

    seed: Annotated[int, Field(ge=0, lt=2**32), Flag("N")] = 0
    """Seeds ICA, folds and models."""


class Jobs(Section):
    """How much of this machine a run takes."""

    jobs: Annotated[Switchable[int], Flag("N")] = None
    """Worker processes. By default, one for each core."""


class Execution(Jobs):
    """Where the work is done and kept. None of this changes a result."""

    scheduler: Annotated[Switchable[str], Flag("ADDRESS")] = None
    """The address of a Dask scheduler, to run on a cluster."""
    cache: Switchable[str] = None
    """Where finished work is kept. By default, .eegpipe-cache beside the output."""


class Version(Section):
    """What keeps a study file's meaning."""

    format_version: Literal[1, 2, 3] = FORMAT_VERSION
    """The version of this file. It fixes the defaults, so that the file keeps its meaning."""


class Settings(Execution, Seed, Version):
    """A whole study."""

    sweep: Annotated[dict[str, Any], Needs(Step.TRAINING)] = Field(default={})
    """Settings to score the study at, in every combination, as { features.window = [1, 2, 4] }."""
    experiments: Annotated[dict[str, dict[str, Any]], Needs(Step.TRAINING)] = Field(default={})
    """Further studies by name, each with a `title` and the settings in which it differs."""
    published: list[Published] = Field(default=[])
    """A paper's scores, to show beside the study's own."""
    data: Data = Data()
    trials: Trials = Trials()
    labels: Labels = Labels()
    preprocess: Preprocess = Preprocess()
    features: Features = Features()
    model: Model = Model()
    evaluation: Evaluation = Evaluation()
    comparison: Comparison = Comparison()
    prediction: Prediction = Prediction()

    @model_validator(mode="after")
    def _with_defaults_of_its_version(self) -> Self:
        for version in range(self.format_version, FORMAT_VERSION):
            for table, former in _FORMER_DEFAULTS[version].items():
                section: Section = getattr(self, table)
                unsaid = {key: former[key] for key in former.keys() - section.model_fields_set}
                section = section.model_copy(update=unsaid)
                section.model_fields_set.difference_update(unsaid)  # still not the user's own word
                object.__setattr__(self, table, section)
        return self

    def but(self, **changes: object) -> "Settings":
        """Return a copy in which the given settings replace these, table by table."""
        return parse_settings(merge(self.model_dump(exclude_unset=True), changes))


def parse_settings(content: Mapping[str, object], source: str = "") -> Settings:
    """Check settings, and explain the first thing that is wrong with them."""
    try:
        return Settings.checked(**content)
    except SettingError as error:
        raise SettingError(f"{source}: {error}" if source else str(error)) from None


def merge(base: Mapping[str, object], changes: Mapping[str, object]) -> Unchecked:
    """Lay `changes` over `base`. A table keeps the settings that are not changed."""
    merged = dict(base)
    for key, value in changes.items():
        table = base.get(key)
        if isinstance(table, Mapping) and isinstance(value, Mapping):
            value = {**table, **value}
        merged[key] = value
    return merged
