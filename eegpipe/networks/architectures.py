"""The networks that have a name, and how each is fitted to the shape of the windows."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from eegpipe.core.channels import pairs_by_name, right_of


def _all_channels(ch_names: Sequence[str]) -> list[int]:
    return list(range(len(ch_names)))


def _by_hemisphere(ch_names: Sequence[str]) -> list[int]:
    """The left channels and then their mirror images, or all of them if they have too few pairs."""
    pairs = pairs_by_name(ch_names, right_of)
    if 4 * len(pairs) < len(ch_names):
        return _all_channels(ch_names)
    return [left for left, _ in pairs] + [right for _, right in pairs]


class Architecture(NamedTuple):
    """A class of `braindecode.models`.

    Attributes
    ----------
    name : str
    options : callable
        From the sampling rate to the keywords that differ from braindecode's defaults.
    channels : callable
        From the names of the channels to those that it gets, in their order.
    channels_last : bool
        Whether it can run in torch's other layout of memory, which is quicker.
    """

    name: str
    options: Callable[[float], dict[str, object]]
    channels: Callable[[Sequence[str]], list[int]] = _all_channels
    channels_last: bool = False


def _eegnet(sfreq: float) -> dict[str, object]:
    """A temporal filter lasts half a second. The usual batch norm settles too slowly."""
    return {"kernel_length": round(sfreq / 2), "batch_norm_momentum": 0.1}


def _shallow_convnet(sfreq: float) -> dict[str, object]:
    """braindecode gives these lengths in samples at 250 Hz."""
    lengths = {"filter_time_length": 25, "pool_time_length": 75, "pool_time_stride": 15}
    return {name: max(1, round(n * sfreq / 250)) for name, n in lengths.items()}


ARCHITECTURES = {
    "eegnet": Architecture("EEGNet", _eegnet, channels_last=True),
    "shallow-convnet": Architecture("ShallowFBCSPNet", _shallow_convnet),
    "tsception": Architecture("TSception", lambda sfreq: {}, _by_hemisphere),
}
