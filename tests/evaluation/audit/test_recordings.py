"""Copies and confounds, which show only in the recordings themselves."""

import json
import shutil
from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from tests.evaluation.designs import everyone, matrix
from tests.helpers import CHANNELS, cli, make_raw, noise, write_edf
from tests.study.recordings import eyes_study, save, study


def clinic(folder, patient, n=8):
    """Controls, and patients whose recording `patient(raw)` has changed."""
    rows = []
    for i in range(n):
        raw = make_raw(noise(8, 128 * 24, seed=i))
        raw.set_meas_date(datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=i))
        save(patient(raw) if i % 2 else raw, folder / f"{i}_raw.fif")
        rows.append({"path": f"{i}_raw.fif", "subject": i, "label": ["control", "patient"][i % 2]})
    pd.DataFrame(rows).to_csv(folder / "study.csv", index=False)
    return folder / "study.csv"


def with_channel(raw, name, kind):
    info = mne.create_info([name], 128, kind)
    extra = mne.io.RawArray(1e-6 * noise(1, raw.n_times, seed=99), info)
    return raw.add_channels([extra], force_update_info=True)


@pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")
@pytest.mark.parametrize(
    ("patient", "n", "finding"),
    [
        (lambda raw: raw, 8, None),
        (
            lambda raw: make_raw(raw.resample(256).get_data() * 1e6, 256),
            6,
            "rate (control: 128 Hz; patient: 256 Hz)",
        ),
        (
            lambda raw: with_channel(raw, "Cz", "eeg"),
            6,
            "channels (control: 8; patient: 9 with Cz)",
        ),
        (lambda raw: with_channel(raw, "ECG", "ecg"), 6, "the device"),
        (lambda raw: raw.set_annotations(mne.Annotations(1, 10, "BAD_x")), 12, "dropped windows"),
        (
            lambda raw: raw.set_meas_date(raw.info["meas_date"] + timedelta(days=99)),
            12,
            "files' dates",
        ),
    ],
)
def test_a_label_that_the_circumstances_give_away(tmp_path, patient, n, finding):
    audit = study(clinic(tmp_path, patient, n), data={"channels": "common"}).check()
    assert [finding in warning for warning in audit.warnings] == [True] * bool(finding)


def test_trial_length_matters_where_a_row_spans_the_trial():
    trials = [t | {"n": 2 if t["label"] == "a" else 5} for t in everyone("abba" * 2)]
    assert [found.severity for found in ep.check(matrix(trials)).findings] == ["note"]
    assert (
        "length of the trial (a: 8 s; b: 20 s)" in ep.check(matrix(trials).aggregate()).warnings[0]
    )


def test_the_same_order_for_everyone():
    assert "order of the trials" in ep.check(matrix(everyone("aaabbb", "12345"))).warnings[0]
    assert not ep.check(matrix(everyone("aaabbb", "123") + everyone("bbbaaa", "456"))).warnings


@pytest.mark.filterwarnings("default::eegpipe.EegpipeWarning")
@pytest.mark.slow
def test_a_copy_under_another_label_is_refused_everywhere_but_can_be_waived(tmp_path):
    manifest = eyes_study(tmp_path, "123")
    shutil.copyfile(tmp_path / "1open_raw.fif", tmp_path / "3closed_raw.fif")
    cause = r"two labels: 1open_raw.fif \(open\) = 3closed_raw.fif \(closed\)"
    with pytest.raises(ValueError, match=cause):
        study(manifest).evaluate()
    with pytest.warns(ep.EegpipeWarning, match=cause):
        study(manifest).train()
    done = cli("check", manifest, "--no-ica", "--jobs", 1)
    assert (done.exit_code, "3 subjects x 1 session x 2 classes" in done.stdout) == (1, True)

    flags = ["--no-ica", "--jobs", 1, "--model", "lsr", "--allow-leakage"]
    done = cli("evaluate", manifest, "--out", tmp_path / "out", *flags)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["leaky"]
    for text in (
        done.stderr,
        summary["warnings"][0],
        (tmp_path / "out" / "report.html").read_text(),
    ):
        assert "The same EEG has two labels" in text


@pytest.mark.filterwarnings("ignore:.*(ICA|converge)")
def test_a_cropped_and_rescaled_copy_of_real_eeg_in_another_format(real, tmp_path):
    raw = ep.read(real / "eegmat" / "Subject00_2.edf").pick("eeg")
    other = ep.read(real / "eegmat" / "Subject03_2.edf").pick("eeg")
    save(raw, tmp_path / "a_raw.fif")
    pieces = [other.get_data(tmax=20), 0.5 * raw.get_data(tmin=31.002, tmax=46.002)]
    write_edf(tmp_path / "b.edf", 1e6 * np.hstack(pieces)[::-1], raw.ch_names[::-1], sfreq=500)
    (tmp_path / "study.csv").write_text("path,subject,label\na_raw.fif,1,x\nb.edf,2,y\n")
    assert "a_raw.fif (x) = b.edf (y)" in ep.Study(tmp_path, jobs=1).check().refusals[0]


def test_equal_rows_are_copies_unless_the_features_are_coarse():
    fm = matrix(everyone())
    twice = ep.FeatureMatrix.concat([fm, fm.select(subject="1")])
    assert "8 trials are there twice" in ep.check(twice).warnings[0]
    fm.values[-3:] = fm.values[:3]
    assert "two subjects" in ep.check(fm).refusals[0]
    assert not ep.check(fm.with_values(np.sign(fm.values))).findings


def test_a_sound_study_passes_the_command(manifest):
    done = cli("check", manifest, "--no-ica", "--jobs", 1)
    assert (done.exit_code, done.stderr) == (0, "")
    assert "3 subjects x 2 sessions x 3 classes: 36 trials, 72 windows, 4.8 minutes" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("name", ["eegmat", "eegmmidb", "stress", "adhd", "focus", "horror"])
def test_of_the_real_studies_only_the_one_with_unequal_hum_gets_a_warning(real, name):
    audit = ep.Study(real / name, preprocess={"ica": False, "bad_channels": False}, jobs=1).check()
    said = audit.warnings + audit.refusals
    assert ["the mains hum at 50 Hz" in text for text in said] == [True] * (name == "adhd")


def test_the_default_model_with_a_baseline(tmp_path):
    raw = make_raw(noise(len(CHANNELS), 128 * 40))
    trials = [
        ep.Trial(10 * k + 4, 10 * k + 8, "ab"[k % 2], baseline=(10 * k, 10 * k + 4))
        for k in range(4)
    ]
    with pytest.raises(ValueError, match="no covariance matrix"):
        ep.models.TangentSpace().fit(ep.extract(raw, "default", trials=trials, baseline="subtract"))
    save(
        raw.set_annotations(mne.Annotations([4, 14, 24, 34], 4, list("abab"))),
        tmp_path / "r_raw.fif",
    )
    settings = {
        "trials": {"events": ["a", "b"], "baseline": 4},
        "features": {"baseline": "subtract"},
    }
    trained = study(tmp_path / "r_raw.fif", model={"name": "default"}, **settings).train()
    assert list(trained.provenance.features.names) == [
        "psd",
        "hjorth",
        "higuchi_fd",
        "spectral_entropy",
    ]
