"""What is known of a recording apart from its EEG. The audit holds it against the labels."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from eegpipe.core.recording.equipment_traits import EquipmentTraits
from eegpipe.runtime.errors import listing

if TYPE_CHECKING:
    import mne

INFO_KEY = "recordings"


@dataclass(frozen=True)
class Acquisition:
    """How a recording was made, before cleaning and resampling made it look like the others.

    Attributes
    ----------
    sfreq : float
    channels : str
        The EEG channels, in alphabetical order.
    device : str
        What the file gives away of its device: format, filters, other channels and model.
    began : float or None
        Seconds since 1970, if the file has a date.
    """

    sfreq: float
    channels: str
    device: str
    began: float | None

    @classmethod
    def of(cls, info: "mne.Info", suffix: str = "") -> "Acquisition":
        """Describe a recording that has just been read from a file with this ending."""
        types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
        others = sorted(name for name, kind in types.items() if kind != "eeg")
        # A file that names no low-pass has the Nyquist frequency there, which is the rate's affair.
        traits = [
            suffix and f"a {suffix} file",
            info["highpass"] and f"high-pass {info['highpass']:.3g} Hz",
            info["lowpass"] < 0.499 * info["sfreq"] and f"low-pass {info['lowpass']:.3g} Hz",
            others and f"with {listing(others, limit=4)}",
            (info["device_info"] or {}).get("model"),
        ]
        return cls(
            sfreq=round(info["sfreq"], 2),
            channels=" ".join(sorted(types.keys() - set(others))),
            device=", ".join(str(trait) for trait in traits if trait),
            began=info["meas_date"].timestamp() if info["meas_date"] else None,
        )


@dataclass(frozen=True)
class RecordingFacts:
    """One recording's entry in the `info["recordings"]` of a feature matrix.

    Attributes
    ----------
    acquisition : Acquisition or None
        None for an array.
    cleaning : str
        How it was cleaned, in words.
    interpolated : int
        How many of its channels were interpolated.
    dropped : dict of str to float
        The share of its windows that each trial lost, for those that lost any.
    landmarks : list of str
        What `find_landmarks` gave after cleaning, and before it where that was seen.
    end_to_end : bool
        Whether it is made of epochs laid end to end, and so repeats the samples that they share.
    traits : EquipmentTraits or None
        What its signal showed of the equipment before it was cleaned, if that was seen.
    band_edges : list of float
        The edges of all bands that went into its features, in Hz.
    uncropped : list of float
        The seconds of each trial before it was cropped, if trials were.
    """

    acquisition: Acquisition | None = None
    cleaning: str = ""
    interpolated: int = 0
    dropped: dict[str, float] = field(default_factory=dict)
    landmarks: list[str] = field(default_factory=list)
    end_to_end: bool = False
    traits: EquipmentTraits | None = None
    band_edges: list[float] = field(default_factory=list)
    uncropped: list[float] = field(default_factory=list)


def facts_in(info: Mapping[str, Any]) -> dict[str, RecordingFacts]:
    """Return the facts that a matrix's `info` holds. That of a hand-made matrix holds none."""
    try:
        return {name: _facts(**stored) for name, stored in info[INFO_KEY].items()}
    except (KeyError, TypeError, AttributeError):
        return {}


def _facts(
    acquisition: Mapping[str, Any] | None, traits: Mapping[str, Any] | None = None, **others: Any
) -> RecordingFacts:
    made = Acquisition(**acquisition) if acquisition else None
    return RecordingFacts(made, traits=EquipmentTraits.from_dict(traits), **others)


def dates_in(info: Mapping[str, Any]) -> dict[str, float]:
    """Return when each recording of a matrix began, for those whose files say so."""
    made = {name: facts.acquisition for name, facts in facts_in(info).items()}
    return {name: own.began for name, own in made.items() if own and own.began is not None}
