import re

import mne
import numpy as np
import pybv
import pytest

import eegpipe as ep
from eegpipe.io.formats.parts import brainvision_parts
from eegpipe.sources.folders import recordings_under
from tests.helpers import CHANNELS, noise

DATA = noise(8, 1000).round(1)


@pytest.fixture
def header(tmp_path):
    events = np.array([[125, 7], [625, 12]])
    pybv.write_brainvision(
        data=DATA * 1e-6, sfreq=250, ch_names=CHANNELS, fname_base="r", folder_out=tmp_path,
        events=events, resolution=1,
    )  # fmt: skip
    return tmp_path / "r.vhdr"


def rewrite(path, pattern, new):
    path.write_text(re.sub(pattern, new, path.read_text("utf-8")), "utf-8")


def test_a_renamed_set_and_its_codes(header):
    for path in list(header.parent.iterdir()):
        path.rename(path.with_stem("new"))
    raw = ep.read(header.with_stem("new"))
    np.testing.assert_allclose(raw.get_data() * 1e6, DATA, atol=1e-4)
    trials = ep.find_trials(raw, {7: "sad", 12: "glad"})
    assert [(trial.start, trial.label) for trial in trials] == [(0.5, "sad"), (2.5, "glad")]


def test_a_missing_marker_file_is_named(header):
    header.with_suffix(".vmrk").unlink()
    with pytest.warns(ep.EegpipeWarning, match=r"r\.vmrk is missing"):
        ep.read(header)


def test_text_with_a_line_for_each_channel(header):
    rewrite(header, "DataFormat=BINARY", "DataFormat=ASCII")
    rewrite(header, "DataOrientation=MULTIPLEXED", "DataOrientation=VECTORIZED")
    rewrite(
        header,
        r"\[Binary Infos\]\s+BinaryFormat=\w+",
        "[ASCII Infos]\nDecimalSymbol=,\nSkipColumns=1",
    )
    lines = (" ".join([name, *map(str, row)]) for name, row in zip(CHANNELS, DATA, strict=True))
    header.with_suffix(".eeg").write_text("\n".join(lines).replace(".", ","))
    np.testing.assert_allclose(ep.read(header).get_data() * 1e6, DATA, atol=1e-4)


def test_segments_are_trials(header):
    rewrite(
        header, "DataFormat=", "SegmentationType=MARKERBASED\nSegmentDataPoints=500\nDataFormat="
    )
    with header.with_suffix(".vmrk").open("a") as markers:
        markers.write("Mk7=Time 0,,126,1,0\nMk8=New Segment,,501,1,0\nMk9=Time 0,,626,1,0\n")
    rows = ep.extract(ep.read(header), window=None).rows[["start", "stop", "label"]]
    assert rows.to_numpy().tolist() == [[0, 2, "Stimulus/S  7"], [2, 4, "Stimulus/S 12"]]


WHOLE = np.rint(DATA).astype(int)
LAYOUTS = {
    "UseBigEndianOrder=YES": ("INT_16", WHOLE.T.astype(">i2").tobytes()),
    "usebigendianorder=yes": ("IEEE_FLOAT_32", WHOLE.T.astype(">f4").tobytes()),
    "UseBigEndianOrder=Yes": ("IEEE_FLOAT_32", WHOLE.T.astype("<f4").tobytes()),
    "DataOffset=7\nTrailerSize=40": (
        "INT_16",
        b"x" * 7 + WHOLE.T.astype("<i2").tobytes() + b"y" * 40,
    ),
    "ChannelOffset=6": ("INT_32", b"".join(b"header" + x.astype("<i4").tobytes() for x in WHOLE)),
    "": ("UINT_16", (WHOLE.T + 40_000).astype("<u2").tobytes()),
}


@pytest.mark.parametrize("entry", LAYOUTS)
def test_each_layout_of_binary_samples(header, entry):
    kind, content = LAYOUTS[entry]
    rewrite(header, r"BinaryFormat=\w+", f"BinaryFormat={kind}\n{entry}")
    rewrite(header, "=MULTIPLEXED", "=VECTORIZED" if "Channel" in entry else "=MULTIPLEXED")
    header.with_suffix(".eeg").write_bytes(content)
    expected = WHOLE + 40_000 * (kind == "UINT_16")
    np.testing.assert_allclose(ep.read(header).get_data() * 1e6, expected, atol=1e-6)


def test_what_a_header_may_leave_out_or_spell_otherwise(header):
    rewrite(header, "DataOrientation=MULTIPLEXED", "")
    rewrite(header, r"Ch1=.*", "Ch1=Fp1")
    rewrite(header, r"Ch2=.*", "Ch2=Fp2,Cz,1,\u03bcV")
    rewrite(header, r"Ch([78])=O.", r"Ch\1=HEOG")
    rewrite(header, r"\[Comment\]", "[Coordinates]\nCh1=1,-90,-72\nCh2=0,0,0\n[Comment]\n[Comment]")
    markers = header.with_suffix(".vmrk")
    markers.write_bytes(
        markers.read_bytes() + "Mk9=Comment,grün\\1 ruhig,501,,0\n".encode("cp1252")
    )
    raw = ep.read(header)
    np.testing.assert_allclose(raw.get_data() * 1e6, DATA, atol=1e-4)
    assert ep.describe(raw)["eeg_channels"] == CHANNELS[:6]
    assert "Comment/grün, ruhig" in ep.describe(raw)["events"]


def test_spectra_are_not_taken_for_signals(header):
    rewrite(header, "DataFormat=", "DataType=FREQUENCYDOMAIN\nDataFormat=")
    with pytest.raises(ep.EegpipeError, match="DataType FREQUENCYDOMAIN"):
        ep.read(header)


@pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")
def test_a_real_recording_is_what_mne_reads(real):
    ours, theirs = (read(real / "formats/test.vhdr") for read in (ep.read, mne.io.read_raw))
    np.testing.assert_allclose(ours.get_data(range(26)), theirs.get_data(range(26)))
    assert ours.annotations.description.tolist() == theirs.annotations.description.tolist()
    np.testing.assert_allclose(ours.annotations.onset, theirs.annotations.onset)
    np.testing.assert_allclose(ours.annotations.duration, theirs.annotations.duration)
    for key in ("meas_date", "sfreq", "highpass", "lowpass"):
        assert ours.info[key] == theirs.info[key]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (r"\[Channel Infos\]", "[Comment]\nfirst\n[Channel Infos]"),
        ("Codepage", "; see [Comment]\nCodepage"),
    ],
)
def test_a_comment_may_stand_anywhere(header, old, new):
    rewrite(header, old, new)
    assert ep.read(header).ch_names == list(CHANNELS)


def test_a_header_that_is_cut_short_is_refused(header):
    rewrite(header, r"(?s)Ch4=.*", "")
    with pytest.raises(ep.EegpipeError, match="lacks Ch4"):
        ep.read(header)


def test_markers_after_the_last_sample_are_counted(header):
    samples = header.with_suffix(".eeg")
    samples.write_bytes(samples.read_bytes()[: 8 * 4 * 500])
    with pytest.warns(ep.EegpipeWarning, match="1 marker.* after the last sample"):
        ep.read(header)


def test_the_cache_knows_a_marker_file_that_is_named_by_a_windows_path(header):
    markers = header.with_suffix(".vmrk").rename(header.with_name("a.vmrk"))
    rewrite(header, "MarkerFile=.*", r"MarkerFile=C:\\Data\\a.vmrk")
    assert markers in brainvision_parts(header)


def test_a_date_that_only_hides_the_true_one_does_not_stop_a_batch(header, tmp_path):
    with header.with_suffix(".vmrk").open("a") as markers:
        markers.write("Mk9=New Segment,,1,1,0,19000101000000000000\n")
    ep.read(header).save(tmp_path / "r_raw.fif")
    assert mne.io.read_info(tmp_path / "r_raw.fif")["meas_date"] is None


def test_a_file_of_samples_without_its_header_is_named(header):
    (header.parent / "lost.eeg").write_bytes(bytes(800))
    with pytest.warns(ep.EegpipeWarning, match=r": lost\.eeg left out"):
        assert [own.name for own in recordings_under(header.parent)] == ["r.vhdr"]
