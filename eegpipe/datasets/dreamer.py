"""DREAMER (Katsigiannis and Ramzan 2018): one MATLAB file with every subject."""

from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.io import loadmat

from eegpipe.core.recording.trials import Trial
from eegpipe.core.settings.sections import DataSet, Labels, Reading
from eegpipe.datasets.layout import Clip, expect_shape, files_matching, join_clips
from eegpipe.io.manifests.recording import Recording
from eegpipe.io.reader import reading
from eegpipe.runtime.errors import InputError

_SCALES = ("valence", "arousal", "dominance")
_LABELS = Labels(target="valence", threshold=3.0)

# A MATLAB struct as SciPy loads it, with nothing checked.
_Struct = dict[str, Any]


def find_dreamer(folder: Path, choice: DataSet) -> dict[str, list[Recording]]:
    """A recording for each subject, given DREAMER.mat or a folder that holds it."""
    pattern = r"(?i)dreamer\.mat"
    files = [folder.absolute()] if folder.name.lower() == "dreamer.mat" else []
    files += [path for paths in files_matching(folder, pattern).values() for path in paths]
    if not files:
        return {}
    with reading(files[0]):
        numbers = range(1, len(_open(files[0])[1]) + 1)
    loaders = {n: partial(_load_subject, subject=n) for n in numbers}
    return {
        "raw": [
            Recording(files[0], f"DREAMER-{n:02d}", loader=loaders[n], labels=_LABELS)
            for n in numbers
        ]
    }


def _open(path: Path) -> tuple[_Struct, list[_Struct]]:
    content = loadmat(path, simplify_cells=True)["DREAMER"]
    subjects = content["Data"]
    return content, [subjects] if isinstance(subjects, dict) else list(subjects)


def _load_subject(path: Path, options: Reading, subject: int) -> tuple[mne.io.BaseRaw, list[Trial]]:
    content, subjects = _open(path)
    data, names = subjects[subject - 1], [str(name).strip() for name in content["EEG_Electrodes"]]
    stimuli, baselines = data["EEG"]["stimuli"], data["EEG"]["baseline"]
    scores = {scale: np.ravel(data[f"Score{scale.title()}"]).astype(float) for scale in _SCALES}
    for scale, values in scores.items():
        if len(values) != len(stimuli) or not ((values >= 1) & (values <= 5)).all():
            raise InputError(
                f"{path}: subject {subject} lacks a {scale} from 1 to 5 for each clip."
            )
    clips = []
    for k, (stimulus, baseline) in enumerate(zip(stimuli, baselines, strict=True)):
        for samples in (stimulus, baseline):
            expect_shape(path, f"clip {k + 1} of subject {subject}", samples, (None, len(names)))
        fields = {
            "subject": f"{subject:02d}",
            "stimulus": str(k + 1),
            **{scale: float(scores[scale][k]) for scale in _SCALES},
        }
        clips.append(Clip(stimulus.T, Trial(name=str(k + 1), fields=fields), baseline.T))
    return join_clips(path, clips, names, float(content["EEG_SamplingRate"]), options)
