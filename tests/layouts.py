"""Small simulated data sets in the exact file layouts of the public ones."""

import pickle

import mne
import numpy as np
import pandas as pd
from scipy.io import savemat

from eegpipe.datasets import caps
from eegpipe.datasets.simulator import write_bdf

TWENTE = """Fp1 AF3 F7 F3 FC1 FC5 T7 C3 CP1 CP5 P7 P3 Pz PO3 O1 Oz O2 PO4 P4 P8 CP6 CP2 C4 T8
FC6 FC2 F4 F8 AF4 Fp2 Fz Cz""".split()
SENSORS = [f"EXG{n}" for n in range(1, 9)] + "GSR1 GSR2 Erg1 Erg2 Resp Plet Temp".split()
SEED_LABELS = [1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1]
SEED_IV_LABELS = [
    [1, 2, 3, 0, 2, 0, 0, 1, 0, 1, 2, 1, 1, 1, 2, 3, 2, 2, 3, 3, 0, 3, 0, 3],
    [2, 1, 3, 0, 0, 2, 0, 2, 3, 3, 2, 3, 2, 0, 1, 1, 2, 1, 0, 3, 0, 1, 3, 1],
    [1, 2, 2, 1, 3, 3, 3, 1, 1, 2, 1, 0, 2, 3, 3, 0, 2, 3, 0, 0, 2, 0, 1, 0],
]
SEED_V_LABELS = [[4, 1, 3, 2, 0] * 3] + [[2, 1, 3, 0, 4, 4, 0, 3, 2, 1, 3, 4, 1, 2, 0]] * 2


def folder(path):
    path.mkdir(parents=True, exist_ok=True)
    return path


def eeg(rng, names, n, sfreq, excited):
    """Noise, with a 20 Hz rhythm over the left side if `excited`."""
    left = np.array([name[-1] in "13579" for name in names])[:, None]
    rhythm = np.sin(2 * np.pi * 20 * np.arange(n) / sfreq + rng.uniform(0, 6, left.shape))
    return (
        8 * (1 + excited * left) * rng.standard_normal((len(names), n))
        + 24 * excited * left * rhythm
    )


def deap_ratings(root, subjects, n_trials):
    """Even videos are rated high, and the videos are shown in reverse order."""
    rows = [
        (subject, trial, video, 1000 * trial, *[7.0 if video % 2 == 0 else 5.0] * 4, None)
        for subject in subjects
        for trial, video in enumerate(range(n_trials, 0, -1), 1)
    ]
    columns = (
        "Participant_id Trial Experiment_id Start_time Valence Arousal Dominance Liking Familiarity"
    )
    table = pd.DataFrame(rows, columns=columns.split()).sort_values("Experiment_id")
    table.to_csv(folder(root / "metadata_csv") / "participant_ratings.csv", index=False)


def deap_original(root, subjects, *, n_trials=2, seconds=60, sfreq=128):
    deap_ratings(root, subjects, n_trials)
    for subject in subjects:
        rng, names = np.random.default_rng(subject), TWENTE if subject <= 22 else list(caps.DEAP)
        period = (seconds + 7) * sfreq
        data = np.hstack(
            [eeg(rng, names, period, sfreq, v % 2 == 0) for v in range(n_trials, 0, -1)]
        )
        # Two slow sources, as the eyes are: the fractal rule always removes two components.
        slow = np.sin(2 * np.pi * np.outer([1.7, 2.3], np.arange(data.shape[1]) / sfreq)) ** 3
        data += 15 * rng.standard_normal((32, 2)) @ slow
        status = np.zeros(data.shape[1])
        for k in range(n_trials):
            for second, code in ((1, 3), (6, 4), (6 + seconds, 5)):
                status[k * period + second * sfreq :][:8] = code
        if subject >= 24:
            status += 0x18FF00 + 0x10000 * (np.arange(len(status)) // 999 % 2)
        triggers = [status] if subject < 29 else [np.zeros(len(status)), status]
        others = rng.standard_normal((15, len(status)))
        labels = names + SENSORS + ["Spare", "Status"][-len(triggers) :]
        info = mne.create_info(labels, sfreq, ["eeg"] * 47 + ["stim"] * len(triggers))
        path = folder(root / "data_original") / f"s{subject:02d}.bdf"
        write_bdf(path, mne.io.RawArray(np.vstack([data * 1e-6, others * 1e-5, *triggers]), info))
        if subject >= 24:
            content = (
                path.read_bytes().replace(b"Status", b" " * 6, 1).replace(b"Spare", b" " * 5, 1)
            )
            path.write_bytes(content)
    return root


def deap_preprocessed(root, subjects, *, suffix="dat", n_trials=4, seconds=60):
    place = folder(root / f"data_preprocessed_{'python' if suffix == 'dat' else 'matlab'}")
    for subject in subjects:
        rng, names = np.random.default_rng(subject), [*caps.DEAP, *"abcdefgh"]
        high = np.arange(1, n_trials + 1) % 2 == 0
        content = {
            "data": np.array([eeg(rng, names, 384 + 128 * seconds, 128, h) for h in high]),
            "labels": np.repeat(np.where(high, 7.0, 5.0)[:, None], 4, axis=1),
        }
        path = place / f"s{subject:02d}.{suffix}"
        path.write_bytes(pickle.dumps(content, 2)) if suffix == "dat" else savemat(path, content)
    return root


def shipped(rng, label, n_windows, drift=0.0):
    """(62, windows, 5) DE values, in which the class raises gamma in a block of channels."""
    values = (
        20 + drift + rng.standard_normal((62, n_windows, 5)) + 0.3 * rng.standard_normal((62, 1, 5))
    )
    values[10 * (label + 1) : 10 * (label + 2), :, 4] += 2
    return values


def session_file(path, labels, *, features, n_windows=3):
    rng = np.random.default_rng([int(part) for part in path.stem.split("_")])
    drift = 0.3 * rng.standard_normal((62, 1, 5))
    content = {}
    for k, label in sorted(enumerate(labels, 1), key=lambda pair: str(pair[0])):
        if features:
            content[f"de_LDS{k}"] = shipped(rng, label, n_windows, drift)
            content[f"psd_movingAve{k}"] = np.full((62, n_windows, 5), float(k))
            content[f"dasm_LDS{k}"] = rng.standard_normal((27, n_windows, 5))
        else:
            content[f"abc_eeg{k}"] = eeg(rng, caps.SEED, 800 + 10 * k, 200, label > 0)
    savemat(path, content)


def seed(root, subjects, *, features, dates=(20131027, 20140601, 20140603)):
    place = folder(root / ("ExtractedFeatures" if features else "Preprocessed_EEG"))
    savemat(place / "label.mat", {"label": np.array([SEED_LABELS])})
    (place / "readme.txt").write_text("SEED")
    for subject in subjects:
        for date in dates:
            session_file(place / f"{subject}_{date}.mat", SEED_LABELS, features=features)
    return root


def seed_iv(root, subjects, *, features):
    for session, labels in enumerate(SEED_IV_LABELS, 1):
        place = folder(root / ("eeg_feature_smooth" if features else "eeg_raw_data") / str(session))
        for subject in subjects:
            session_file(place / f"{subject}_2016051{9 - session}.mat", labels, features=features)
    return root


def seed_v_features(root, subject):
    rng, labels = np.random.default_rng(subject), np.ravel(SEED_V_LABELS)
    data = {
        k: shipped(rng, label, 2).swapaxes(0, 1).reshape(2, 310) for k, label in enumerate(labels)
    }
    codes = {k: np.full(2, float(label)) for k, label in enumerate(labels)}
    for name, width in (("EEG_DE_features", 310), ("Eye_movement_features", 33)):
        cut = {k: windows[:, :width] for k, windows in data.items()}
        np.savez(
            folder(root / name) / f"{subject}_123.npz",
            data=pickle.dumps(cut),
            label=pickle.dumps(codes),
        )
    return data


def dreamer(root, n_subjects):
    def cell(items):
        array = np.empty((len(items), 1), dtype=object)
        for i, item in enumerate(items):
            array[i, 0] = item
        return array

    rng, names = np.random.default_rng(0), "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split()
    scores = np.arange(18)[:, None] % 5 + 1
    subjects = [
        {
            "EEG": {
                "baseline": cell([4200 + eeg(rng, names, 512, 128, False).T for _ in scores]),
                "stimuli": cell(
                    [4200 + eeg(rng, names, 520 + 9 * s[0], 128, s[0] > 3).T for s in scores]
                ),
            },
            **{f"Score{scale}": scores for scale in ("Valence", "Arousal", "Dominance")},
        }
        for _ in range(n_subjects)
    ]
    content = {"Data": cell(subjects).T, "EEG_SamplingRate": 128, "EEG_Electrodes": cell(names).T}
    savemat(
        root / "DREAMER.mat",
        {"DREAMER": content | {"noOfSubjects": n_subjects, "noOfVideoSequences": 18}},
    )
    return root
