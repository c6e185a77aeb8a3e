"""Each control finds what was planted in it, and the others stay at chance."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import eegpipe as ep
from eegpipe.core.matrix.controls import Measured
from tests.helpers import cli, make_raw, noise
from tests.study.recordings import save

NAMES = ["Fp1", "Fp2", "T7", "T8", "C3", "C4", "Cz", "Pz"]
LABELS, SFREQ, TRIAL = "abbabaababba", 256, 6 * 256  # 2 s of baseline, and 4 s of the task
PLAIN = {"preprocess": {"ica": False}, "model": {"name": "lsr"}, "jobs": 1}
ASKED = {"controls": True, "probabilities": False}


def blinks(n_samples, sfreq):
    return 150 * np.resize(np.pad(np.hanning(round(0.3 * sfreq)), (0, round(sfreq))), n_samples)


def plant(kind, x):
    """Change one trial of the class b, which begins with its baseline."""
    rest, task = np.split(x, [2 * SFREQ], axis=1)
    fast = signal.sosfilt(signal.butter(4, (25, 48), "bandpass", fs=SFREQ, output="sos"), task)
    if kind == "eyes":
        task[:2] += blinks(task.shape[1], SFREQ)
    elif kind == "muscle":
        task[2:4] += 2 * fast[2:4]
    elif kind == "above-band":
        task[4:] += 10 * np.sin(2 * np.pi * 60 * np.arange(task.shape[1]) / SFREQ)
    else:
        rest *= 2


def study(folder, kind):
    rows = []
    for subject in range(3):
        x = noise(8, TRIAL * len(LABELS), seed=subject)
        for k, label in enumerate(LABELS):
            if label == "b":
                plant(kind, x[:, TRIAL * k : TRIAL * (k + 1)])
            times = 6 * k + np.array([0, 2, 2, 6])
            rows.append((f"{subject}_raw.fif", subject, label, ord(label) + k / 99, *times))
        make_raw(x, SFREQ, NAMES).save(folder / f"{subject}_raw.fif", verbose="ERROR")
    columns = "path subject label valence baseline_start baseline_stop start stop".split()
    pd.DataFrame(rows, columns=columns).to_csv(folder / "study.csv", index=False)
    return folder / "study.csv"


@pytest.mark.filterwarnings("ignore:The control")
@pytest.mark.parametrize("kind", ["eyes", "muscle", "above-band", "before-stimulus"])
def test_a_control_finds_what_was_planted_in_it_alone(tmp_path, kind):
    result = ep.Study(study(tmp_path, kind), evaluation=ASKED, **PLAIN).evaluate()
    scores = result.controls.set_index("control")["balanced_accuracy"]
    assert scores[kind] > 0.9
    assert scores.drop(kind).max() < 0.75
    assert f"{kind} (" in result.summary["controls"]["verdict"]


@pytest.mark.filterwarnings("always::eegpipe.EegpipeWarning")
@pytest.mark.slow
def test_the_command_writes_them_and_a_later_run_without_takes_them_away(tmp_path):
    run = ["evaluate", study(tmp_path, "eyes"), "--out", tmp_path / "r", "--no-ica", "--jobs", 1]
    done = cli(*run, "--model", "lsr", "--controls")
    assert "may rest on the eyes" in done.stderr
    table = pd.read_csv(tmp_path / "r/controls.csv")
    assert table.columns.tolist() == ["control", "balanced_accuracy", "low", "high"]
    assert "What else could give this score?" in (tmp_path / "r/report.html").read_text()
    assert cli(*run, "--model", "lsr").exit_code == 0
    assert not (tmp_path / "r/controls.csv").exists()
    assert "controls" not in json.loads((tmp_path / "r/summary.json").read_text())


def test_they_travel_in_a_feature_file_and_serve_a_regression(tmp_path):
    manifest = study(tmp_path, "before-stimulus")
    ep.Study(manifest, evaluation=ASKED, **PLAIN).extract(tmp_path / "f.parquet")
    features = ep.FeatureMatrix.load(tmp_path / "f.parquet")
    options = {"target": "valence", "regression": True, "model": "ridge", "n_jobs": 1}
    table = ep.evaluate(features[features.rows["trial"] != "1"], controls=True, **options).controls
    assert table.set_index("control")["r"]["before-stimulus"] > 0.9


def test_what_the_input_cannot_give_is_left_out_with_its_reason(tmp_path):
    plain = ep.Study(study(tmp_path, "before-stimulus"), **PLAIN)
    plain.preprocess(tmp_path / "clean")
    summary = ep.Study(tmp_path / "clean", evaluation=ASKED, **PLAIN).evaluate().summary
    assert [own["control"] for own in summary["controls"]["scores"]] == ["before-stimulus"]
    assert "cleaned already" in summary["controls"]["left_out"]["eyes"]
    with pytest.warns(ep.EegpipeWarning, match="No control could be scored: the input holds feat"):
        ep.evaluate(plain.extract(), model="lsr", controls=True, n_jobs=1)


def test_muscle_is_not_called_gamma_where_the_headset_cuts_off_what_would_tell(tmp_path):
    manifest, low_pass = study(tmp_path, "muscle"), signal.butter(8, 43, fs=SFREQ, output="sos")
    for path in tmp_path.glob("*.fif"):
        x = signal.sosfiltfilt(low_pass, 1e6 * ep.read(path).get_data())
        save(make_raw(x + noise(*x.shape, seed=9) / 5, SFREQ, NAMES), path)
    with pytest.warns(ep.EegpipeWarning, match="may rest on muscle"):
        ep.Study(manifest, evaluation=ASKED, **PLAIN).evaluate()


def test_a_row_gets_the_windows_inside_it_or_the_one_around_it():
    measured = Measured(["x"], np.array([(0, 4), (2, 6), (4, 8)]), np.array([[1.0], [2.0], [6.0]]))
    rows = pd.DataFrame({"start": [2, 0, 5], "stop": [6, 8, 7]})
    assert Measured.from_dict(measured.to_dict()).at(rows, ["x"]).ravel().tolist() == [2, 3, 6]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")
@pytest.mark.parametrize("name", ["eegmat", "eegmmidb", "adhd"])
def test_blinks_in_one_class_of_real_eeg(real, tmp_path, name):
    rng, rows = np.random.default_rng(0), []
    listed = pd.read_csv(real / name / "study.csv").drop_duplicates("subject")[:12]
    for subject, path in enumerate(listed["path"]):
        raw = ep.read(real / name / path).crop(0, 57)
        sfreq, front = raw.info["sfreq"], [raw.ch_names.index(own) for own in ("Fp1", "Fp2")]
        for k, label in enumerate(rng.permutation(np.arange(14) % 2)):
            during = slice(round(4 * k * sfreq), round(4 * (k + 1) * sfreq))
            added = label * 1e-6 * blinks(during.stop - during.start, sfreq)
            raw[front, during] = raw[front, during][0] + added
            rows.append((tmp_path / f"{subject}_raw.fif", subject, label, 4 * k, 4 * k + 4))
        raw.save(rows[-1][0], verbose="ERROR")
    table = pd.DataFrame(rows, columns=["path", "subject", "label", "start", "stop"])
    controls = ep.Study(table, evaluation=ASKED, jobs=1).evaluate().controls.set_index("control")
    assert controls["balanced_accuracy"]["eyes"] > 0.8
    assert controls["low"]["above-band"] < 0.5 < controls["high"]["above-band"]
