"""Disagreeing with the cleaning, in choices.csv."""

import shutil

import mne
import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from tests.helpers import cli, head

CAP = "Fp1 Fp2 F7 F3 F4 F8 T7 C3 C4 T8 P3 P4 O1 O2".split()
pytestmark = pytest.mark.filterwarnings("ignore:.*interpolated")


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("choices")
    (folder / "in").mkdir()
    for number, name in enumerate("ab"):
        raw = head(32, seeds=(0, number, 1), ch_names=CAP, blinks_per_minute=20)
        raw.save(folder / f"in/{name}_raw.fif")
    run(folder)
    return folder


@pytest.fixture
def folder(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "copy")


def run(folder, **settings):
    study = ep.Study(folder / "in", jobs=1, preprocess=settings)
    study.preprocess(folder / "out")
    return study


def table(folder):
    return pd.read_csv(folder / "out/choices.csv", index_col=0, keep_default_na=False)


def edit(folder, **cells):
    rows = table(folder)
    for column, cell in cells.items():
        rows.loc["a_raw.fif", column] = cell
    rows.to_csv(folder / "out/choices.csv", sep=";", encoding="utf-8-sig")  # as Excel may


def result(folder):
    return mne.io.read_raw_fif(folder / "out/a_raw-clean_raw.fif", preload=True)


def unmixed(folder):
    return ep.preprocess(ep.read(folder / "in/a_raw.fif"), ica=False)


def test_the_ica_is_mnes_own_and_the_report_shows_why(first_run):
    ica = mne.preprocessing.read_ica(first_run / "out/ica/a_raw-ica.fif")
    (blink,) = ica.exclude
    assert table(first_run).loc["a_raw.fif", "components"] == f"ICA{blink:03d}"
    plain = unmixed(first_run)
    source = ica.get_sources(plain).get_data([blink])
    assert abs(np.corrcoef(source, plain.get_data("Fp1"))[0, 1]) > 0.9
    page = (first_run / "out/report.html").read_text(encoding="utf-8")
    for part in ("Map", "Time course", "Spectrum"):
        assert f"{part} of ICA{blink:03d}" in page
    assert "blinks: slow waves" in page


def test_sparing_a_component_redoes_that_recording_alone_and_the_edit_stays(folder):
    untouched = (folder / "out/b_raw-clean_raw.fif").stat().st_mtime_ns
    edit(folder, components="", remark="not a blink")
    assert run(folder).reused == ["b_raw.fif"]
    np.testing.assert_allclose(result(folder).get_data(), unmixed(folder).get_data(), atol=1e-9)
    assert (folder / "out/b_raw-clean_raw.fif").stat().st_mtime_ns == untouched
    assert run(folder).reused == ["a_raw.fif", "b_raw.fif"]
    assert table(folder).loc["a_raw.fif", ["components", "remark"]].tolist() == ["", "not a blink"]
    table(folder).drop("a_raw.fif").to_csv(folder / "out/choices.csv")
    assert run(folder).quality["removed_components"].tolist() == [1, 1]


def test_an_added_component_goes_whole_as_in_mne(folder):
    ica = mne.preprocessing.read_ica(folder / "out/ica/a_raw-ica.fif")
    edit(folder, components="ica7")
    run(folder)
    ica.exclude = []
    expected = ica.apply(unmixed(folder), exclude=[7])
    np.testing.assert_allclose(result(folder).get_data(), expected.get_data(), atol=1e-8)
    assert table(folder).loc["a_raw.fif", "components"] == "ICA007"


def test_a_bad_channel_gives_another_ica_in_which_the_choice_is_found_again(folder):
    edit(folder, bad_channels="c3 P4", components="")
    study = run(folder)
    assert study.quality.loc[0, ["interpolated", "removed_components"]].tolist() == ["C3; P4", 0]
    assert table(folder).loc["a_raw.fif", "found_components"].startswith("ICA")
    assert len(run(folder).reused) == 2


def test_a_choice_waits_while_its_ica_is_not_fitted(folder):
    edit(folder, components="")
    with pytest.warns(ep.EegpipeWarning, match="kept for a run that does"):
        run(folder, ica=False)
    assert [path.name for path in (folder / "out/ica").iterdir()] == ["a_raw-ica.fif"]
    assert run(folder, l_freq=0.8).quality["removed_components"].tolist() == [0, 1]


def test_each_ica_has_its_own_fingerprint(folder):
    both = {"artifacts": "eye,muscle"}
    run(folder, **both)
    path = folder / "out/ica/a_raw.muscle-ica.fif"
    chosen = mne.preprocessing.read_ica(path).get_components()[:, 0]
    edit(folder, components="EMG000")
    run(folder, h_freq=40, **both)
    ica = mne.preprocessing.read_ica(path)
    assert abs(np.corrcoef(chosen, ica.get_components()[:, ica.exclude[0]])[0, 1]) > 0.9


def test_a_later_study_hears_of_edits_that_wait_or_failed(folder):
    edit(folder, bad_channels="O11")
    with pytest.warns(ep.EegpipeWarning, match="do not follow it yet"):
        ep.Study(folder / "out", jobs=1).extract()
    with pytest.warns(ep.EegpipeWarning, match="Unknown EEG channel"):
        run(folder)
    with pytest.warns(ep.EegpipeWarning, match="lacks a_raw.fif, whose cleaning failed"):
        ep.Study(folder / "out", jobs=1).extract()


def test_a_choice_that_cannot_be_found_again_is_reported_and_its_table_kept(folder):
    edit(folder, components="12")
    with pytest.warns(ep.EegpipeWarning) as caught:
        run(folder, ica_components=2)
    assert "in choices.csv was dropped" in " ".join(str(w.message) for w in caught)
    assert list((folder / "out/.eegpipe-outputs/earlier").rglob("choices.csv"))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"bad_channels": "Fp3"}, "a_raw.fif: in choices.csv: Unknown EEG channel 'Fp3'"),
        ({"components": "ICA099"}, "names ICA099, but the components are ICA000 to ICA012"),
        ({"components": "heartbeat"}, "names heartbeat, but none was found"),
        ({"components": "blink"}, "line 2: 'blink' is no component"),
    ],
)
def test_a_wrong_name_is_refused_and_the_table_keeps_it(folder, cells, message):
    edit(folder, **cells)
    done = cli("preprocess", folder / "in", "--out", folder / "out", "--jobs", 1)
    assert done.exit_code == 1
    assert message in " ".join(done.output.split())
    assert all(cell in (folder / "out/choices.csv").read_text("utf-8") for cell in cells.values())


def test_the_table_alone_repeats_the_edits_in_a_new_folder(folder):
    edit(folder, components="7", bad_channels="")
    run(folder)
    expected, typed = result(folder).get_data(), (folder / "out/choices.csv").read_bytes()
    shutil.rmtree(folder / "out")
    (folder / "out").mkdir()
    (folder / "out/choices.csv").write_bytes(typed)
    run(folder)
    np.testing.assert_array_equal(result(folder).get_data(), expected)


def test_the_icas_and_the_table_are_not_taken_for_recordings(folder):
    (folder / "out/manifest.csv").unlink()
    assert ep.Study(folder / "out", jobs=1).extract().rows["recording"].nunique() == 2
