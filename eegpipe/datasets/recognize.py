"""Recognising a public data set from its folder."""

from contextlib import suppress
from pathlib import Path

from eegpipe.core.settings.sections import DataSet
from eegpipe.datasets.deap import find_deap
from eegpipe.datasets.dreamer import find_dreamer
from eegpipe.datasets.seed import find_seed, is_seed_iv
from eegpipe.datasets.seed_v import find_seed_v
from eegpipe.io.manifests.recording import Recording
from eegpipe.runtime.errors import EegpipeError
from eegpipe.runtime.notices import collect_notices, notify

_FINDERS = {"DEAP": find_deap, "SEED": find_seed, "SEED-V": find_seed_v, "DREAMER": find_dreamer}
DATA_SETS = (*_FINDERS, "SEED-IV")
_BY_DEFAULT = ("clean", "raw", "features")


def public_recordings(folder: Path, choice: DataSet) -> list[Recording]:
    """The labelled recordings of the data set in this folder, or none if it is not a known one.

    Where the folder holds several versions, `choice` says which is preferred.
    """
    version = choice.version
    for find in _FINDERS.values():
        if versions := find(folder, choice):
            used = next(name for name in (version, *_BY_DEFAULT) if name in versions)
            if version not in ("auto", used):
                notify(f"{folder}: has no {version!r} version, so the {used!r} one is used.")
            return versions[used]
    return []


def data_set_in(folder: Path) -> str | None:
    """Return the name of the folder's data set. What is wrong with it is said when it is read."""
    with suppress(EegpipeError), collect_notices():
        for name, find in _FINDERS.items():
            for recordings in find(folder, DataSet()).values():
                fourth = name == "SEED" and is_seed_iv(recordings[0].path.parent)
                return "SEED-IV" if fourth else name
    return None
