import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from eegpipe.batch import steps
from eegpipe.runtime.parallel import run_tasks
from tests.helpers import CHANNELS, cli, make_raw, noise, write_edf

QUICK = {"preprocess": {"ica": False}, "features": {"names": ["de"]}, "jobs": 1}


def recordings(folder, names):
    return [write_edf(folder / name, noise(8, 2560, seed=i)) for i, name in enumerate(names)]


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def loads(monkeypatch):
    """The names of the recordings that are really read."""
    names, load = [], steps.load
    monkeypatch.setattr(
        steps, "load", lambda r, settings: names.append(r.name) or load(r, settings)
    )
    return names


def test_a_bad_file_fails_alone_and_equal_names_do_not_collide(tmp_path):
    recordings(tmp_path / "in", ["s10/r.edf", "s2/r.edf", "s2_r.edf", "=<b>x.edf"])
    (tmp_path / "in/bad.bdf").write_text("not a recording")
    run = cli("preprocess", tmp_path / "in", "--out", tmp_path / "out", "--no-ica", "--jobs", 1)
    assert (run.exit_code, "Traceback" in run.output) == (1, False)
    quality = pd.read_csv(tmp_path / "out/quality.csv").set_index("recording")
    assert quality.index.tolist() == ["'=<b>x.edf", "bad.bdf", "s2/r.edf", "s2_r.edf", "s10/r.edf"]
    assert "EDF or BDF header" in quality.loc["bad.bdf", "error"]
    assert len(list((tmp_path / "out").glob("*.fif"))) == 4
    page = (tmp_path / "out/report.html").read_text()
    assert (
        "=&lt;b&gt;x.edf" in page,
        "<b>x" in page,
        page.count('aria-label="Spectrum of each'),
    ) == (
        True,
        False,
        4,
    )


def test_cleaned_files_are_a_labelled_study_and_are_not_cleaned_again(
    manifest, simulated, tmp_path
):
    ep.Study(manifest, **QUICK).preprocess(tmp_path)
    fm = ep.Study(tmp_path, features={"names": ["de"], "window": 2}, jobs=1).extract()
    np.testing.assert_allclose(fm.values, simulated.values, atol=1e-4)
    assert fm.rows.drop(columns="recording").equals(simulated.rows.drop(columns="recording"))


def test_a_rerun_does_only_what_is_missing_or_stale(tmp_path, loads):
    paths, out = recordings(tmp_path / "in", ["a.edf", "b.edf", "c.edf"]), tmp_path / "f.parquet"

    def run(**changes):
        loads.clear()
        return ep.Study(tmp_path / "in", **QUICK | changes).extract(out).values

    first = run()
    np.testing.assert_array_equal(run(), first)
    assert loads == []
    stamp = paths[1].stat()
    os.utime(write_edf(paths[1], noise(8, 2560, seed=9)), ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    changed = run()
    assert (loads, np.array_equal(changed, first)) == (["b.edf"], False)
    for path in (tmp_path / ".eegpipe-cache").glob("*.parquet"):
        path.write_bytes(path.read_bytes()[:-100])
    np.testing.assert_array_equal(run(), changed)
    run(preprocess={"ica": False, "l_freq": 2})
    assert len(loads) == 3


def test_a_cleaned_file_is_remade_if_it_is_gone_or_from_other_settings(tmp_path, loads):
    recordings(tmp_path, ["a.edf", "b.edf"])
    for reference in ("average", "none", "average", "average"):
        ep.Study(tmp_path, preprocess={"ica": False, "reference": reference}, jobs=1).preprocess(
            tmp_path
        )
    (tmp_path / "b-clean_raw.fif").unlink()
    ep.Study(tmp_path, **QUICK).preprocess(tmp_path)
    assert loads == ["a.edf", "b.edf"] * 3 + ["b.edf"]


def test_inputs_are_never_overwritten(tmp_path):
    recordings(tmp_path, ["a.edf"])
    (tmp_path / "study.csv").write_text("path\na.edf\n")
    for source in (tmp_path, tmp_path / "study.csv"):
        run = cli("features", source, "--out", tmp_path / "study.csv")
        assert (run.exit_code, "is an input" in run.stderr) == (2, True)
    assert (tmp_path / "study.csv").read_text() == "path\na.edf\n"


def test_channels_are_matched_by_name_and_a_missing_one_is_named(tmp_path):
    x = noise(8, 2560)
    write_edf(tmp_path / "a.edf", x)
    write_edf(tmp_path / "b.edf", x[::-1], CHANNELS[::-1])
    write_edf(tmp_path / "c.edf", x[1:], CHANNELS[1:])
    study = ep.Study(tmp_path, **QUICK)
    with pytest.warns(ep.EegpipeWarning, match="c.edf: lacks the EEG channel Fp1"):
        fm = study.extract()
    np.testing.assert_allclose(fm.values[:5], fm.values[5:])
    assert list(study.failures) == ["c.edf"]
    with pytest.warns(ep.EegpipeWarning, match="Fp1 left out"):
        fm = ep.Study(tmp_path, data={"channels": "common"}, **QUICK).extract()
    np.testing.assert_allclose(fm.values[:5], fm.values[10:])


def test_recordings_at_another_rate_are_resampled(tmp_path):
    recordings(tmp_path, ["a.edf", "b.edf"])
    write_edf(tmp_path / "c.edf", noise(8, 4000), sfreq=200)
    with pytest.warns(ep.EegpipeWarning, match="c.edf: resampled to the study's 128 Hz"):
        assert len(ep.Study(tmp_path, **QUICK).extract()) == 15


def test_a_task_that_kills_its_worker_fails_alone():
    def work(n):
        return os._exit(1) if n == 1 else n

    assert run_tasks(work, [(n,) for n in range(4)], title="", n_jobs=2) == [0, None, 2, 3]


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_output(manifest, tmp_path):
    arguments = ["preprocess", manifest, "--no-ica", "--out"]
    assert cli(*arguments, tmp_path / "whole", "--jobs", 1).exit_code == 0
    out = tmp_path / "broken"
    process = subprocess.Popen([sys.executable, "-m", "eegpipe", *arguments, out, "--jobs", "1"])
    wait_for(lambda: len(list(out.glob(".eegpipe-cache/*.json"))) >= 2)
    process.send_signal(signal.SIGKILL)
    process.wait()
    finished = {path: path.stat().st_mtime_ns for path in sorted(out.glob("*.fif"))[:2]}
    assert not (out / "quality.csv").exists()
    assert cli(*arguments, out, "--jobs", 1).exit_code == 0
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert {p.name for p in out.iterdir()} == {p.name for p in (tmp_path / "whole").iterdir()}
    for name in ("quality.csv", "report.html", "manifest.csv"):
        assert (out / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()
    for path in out.glob("*.fif"):
        np.testing.assert_array_equal(
            ep.read(path).get_data(), ep.read(tmp_path / "whole" / path.name).get_data()
        )


@pytest.mark.slow
def test_memory_for_forty_recordings_is_that_for_four(tmp_path):
    source = write_edf(tmp_path / "r.edf", noise(8, 128 * 600))
    script = (
        "import resource, sys, eegpipe as ep;"
        f"ep.Study(sys.argv[1], **{QUICK}).extract();"
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    peaks = []
    for count in (4, 40):
        (tmp_path / str(count)).mkdir()
        for i in range(count):
            shutil.copy(source, tmp_path / str(count) / f"{i}.edf")
        peaks.append(
            int(subprocess.check_output([sys.executable, "-c", script, tmp_path / str(count)]))
        )
    assert peaks[1] <= 1.2 * peaks[0]


def test_a_warning_points_at_the_users_line():
    with pytest.warns(ep.EegpipeWarning, match="no effect") as warned:
        ep.preprocess(make_raw(noise(8, 128 * 8)), ica=False, ica_components=4)
    assert {own.filename for own in warned} == {__file__}
