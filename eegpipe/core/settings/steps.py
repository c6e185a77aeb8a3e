"""The steps that a run may go without. A setting names with `Needs` those that it acts on."""

from dataclasses import dataclass
from enum import Enum, auto


class Step(Enum):
    """A part of a run. `idle.tell_idle` reports the settings of one that did not happen."""

    READING_SIGNALS = auto()
    CHOOSING_A_STREAM = auto()
    READING_NEUROSCAN = auto()
    DECODING_TRIGGERS = auto()
    READING_SEED_FEATURES = auto()
    READING_SEED_V_FEATURES = auto()

    CUTTING_AT_EVENTS = auto()
    CLOSING_TRIALS = auto()
    USING_BASELINES = auto()

    CLEANING = auto()
    NOTCH = auto()
    ICA = auto()
    CAPPING_COMPONENTS = auto()
    REMOVING_EYES = auto()

    FIXED_WINDOWS = auto()
    WHOLE_TRIAL_WINDOWS = auto()
    USING_BANDS = auto()
    JOINING_WINDOWS = auto()
    SMOOTHING = auto()

    TRAINING = auto()
    CLASSIFYING = auto()
    THRESHOLDING = auto()
    WEIGHING_CLASSES = auto()
    ADDING_A_SELECTOR = auto()
    SELECTING = auto()
    USUAL_GRIDS = auto()
    COMPARING_SETTINGS = auto()
    USING_TEST_ROWS = auto()
    ADAPTING = auto()
    ALIGNING = auto()

    COUNTING_FOLDS = auto()
    TESTING_A_SHARE = auto()
    REPEATING_THE_SPLIT = auto()


@dataclass(frozen=True)
class Needs:
    """Marks a setting that takes effect only in a run that has this step."""

    step: Step


def steps(*needed: Step) -> tuple[Step, ...]:
    """Return the value of `needs` for a section all of whose own settings need these steps."""
    return needed
