import mne
import numpy as np
import pytest

import eegpipe as ep
from eegpipe.runtime.notices import collect_notices
from tests.helpers import CHANNELS, make_raw, noise, write_edf
from tests.writers import write_cnt, write_gdf

DATA = noise(8, 1280)


@pytest.mark.parametrize("name", ["r.edf", "r.bdf", "r.vhdr", "r.set", "r_raw.fif"])
def test_each_format_gives_back_the_samples_and_events(tmp_path, name):
    raw = make_raw(DATA, names=[channel.upper() for channel in CHANNELS])
    raw.set_annotations(mne.Annotations([2.0], [1.0], ["go"]))
    raw.save(tmp_path / name) if name.endswith(".fif") else raw.export(tmp_path / name)
    read = ep.read(tmp_path / name)
    assert read.ch_names == CHANNELS
    np.testing.assert_allclose(read.get_data() * 1e6, DATA, atol=0.01)
    assert list(ep.describe(read)["events"].values()) == [1]
    assert read.get_montage() is not None


@pytest.mark.parametrize("name", ["r.edf", "r.bdf", "r.fif", "r.set", "r.vhdr", "r.docx"])
@pytest.mark.parametrize("content", [None, b"", b"not a recording" * 99])
def test_what_is_no_recording_is_refused_by_name(tmp_path, name, content):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(ep.EegpipeError, match=name):
        ep.read(tmp_path / name)


def test_a_contradicting_sfreq_is_refused(tmp_path):
    with pytest.raises(ValueError, match="128 Hz, but sfreq says 200"):
        ep.read(write_edf(tmp_path / "r.edf", DATA), sfreq=200)


def test_a_header_that_claims_more_than_the_file_holds_is_refused(tmp_path):
    cnt = write_cnt(tmp_path / "r.cnt", DATA, CHANNELS, bits=16)
    cnt.write_bytes(cnt.read_bytes()[:9000])
    edf = write_edf(tmp_path / "r.edf", DATA)
    edf.write_bytes(edf.read_bytes().replace(b"128     ", b"99999999"))
    gdf = write_gdf(tmp_path / "r.gdf", DATA, CHANNELS, claimed_records=10**6)
    for path in (cnt, edf, gdf):
        with pytest.raises(ValueError, match=f"{path.name}.*cut short"):
            ep.read(path)


@pytest.mark.parametrize(
    ("name", "sfreq", "seconds", "n_eeg", "n_other"),
    [
        ("formats/eeglab_data.set", 128, 238.3, 30, 2),
        ("formats/mne_test.bdf", 2048, 1, 64, 9),
        ("formats/Newtest17-256.bdf", 256, 60, 16, 1),
        ("formats/scan41_short.cnt", 400, 7.68, 125, 3),
        ("formats/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", 250, 22490 / 250, 8, 15),
        ("formats/eeglab_test.xdf", 1000, 9.52, 8, 0),
        ("formats/mne_test.edf", 512, 6, 136, 3),
        ("formats/mne_duplicate_channel_labels.edf", 250, 10, 3, 0),
        ("formats/mne_test_uneven_samp.edf", 100, 110, 1, 1),
        ("formats/short_psg.bdf", 100, 300, 2, 5),
        ("formats/test.vhdr", 1000, 7.9, 26, 6),
        ("muse-ssvep/session1_run1.csv", 256, 120, 4, 2),
        ("eegmat/Subject00_2.edf", 500, 62, 19, 2),
        ("eegmmidb/S001R01.edf", 160, 61, 64, 0),
    ],
)
def test_real_files_give_their_known_answers(real, name, sfreq, seconds, n_eeg, n_other):
    with collect_notices():
        facts = ep.describe(ep.read(real / name))
    assert (facts["sfreq"], facts["duration"]) == (sfreq, pytest.approx(seconds, abs=0.02))
    assert (len(facts["eeg_channels"]), len(facts["other_channels"])) == (n_eeg, n_other)
