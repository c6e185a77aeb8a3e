import edfio
import numpy as np
import pytest

import eegpipe as ep
from tests.helpers import CHANNELS, noise, write_edf

DATA = noise(8, 1280)


def write_status(path, labels, idle):
    status = np.full(1280, idle)
    status[600:] ^= 0x200000  # the amplifier's speed mode changes
    for onset, code in [(100, 4), (500, 5), (900, 4)]:
        status[onset : onset + 20] += code
    limits = (-(2**23), 2**23 - 1)
    signals = [
        edfio.BdfSignal(x, 128, label=name, physical_dimension="uV")
        for x, name in zip(DATA, CHANNELS, strict=True)
    ] + [
        edfio.BdfSignal(status.astype(float), 128, label=label, physical_range=limits)
        for label in labels
    ]
    edfio.Bdf(signals).write(path)
    return path


@pytest.mark.parametrize("labels", [["Status"], [""], ["", ""]])
@pytest.mark.parametrize("idle", [0, 0x18FF00, 0x190000])
def test_status_channel_with_high_bits_or_no_name(tmp_path, labels, idle):
    facts = ep.describe(ep.read(write_status(tmp_path / "r.bdf", labels, idle)))
    assert facts["events"] == {"4": 2, "5": 1}
    assert facts["eeg_channels"] == CHANNELS


def test_trigger_mask_setting(tmp_path):
    raw = ep.read(write_status(tmp_path / "r.bdf", ["Status"], 0x40), trigger_mask=0x0F)
    assert ep.describe(raw)["events"] == {"4": 2, "5": 1}


@pytest.mark.parametrize(
    ("damage", "seconds"),
    [
        (lambda b: b[:-1000], 9),
        (lambda b: b + b"\0" * 77, 10),
        (lambda b: b[:236] + b"-1      " + b[244:], 10),
        (lambda b: b[:236] + b"99999999" + b[244:], 10),
    ],
)
def test_whole_records_are_read_with_a_warning(tmp_path, damage, seconds):
    path = write_edf(tmp_path / "r.edf", DATA)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.warns(ep.EegpipeWarning, match="whole records"):
        raw = ep.read(path)
    np.testing.assert_allclose(raw.get_data() * 1e6, DATA[:, : 128 * seconds], atol=0.01)


def test_a_bdf_named_edf_is_still_read_as_24_bits(tmp_path):
    raw = ep.read(write_status(tmp_path / "r.edf", ["Status"], 0))
    np.testing.assert_allclose(raw.get_data("eeg") * 1e6, DATA, atol=0.01)


def test_a_discontinuous_edf_keeps_its_gap_as_a_seam_and_its_events_on_their_samples(tmp_path):
    path = write_edf(tmp_path / "r.edf", DATA, annotations=[(0, 0, "room" * 9)])
    content = bytearray(path.read_bytes().replace(b"EDF+C", b"EDF+D"))
    size, notes = (len(content) - 2560) // 10, {1: b"+1\x14go\x14\0", 9: b"+109.5\x14stop\x14\0"}
    for k in range(10):  # the last four records come 100 s later
        entries = b"+%d\x14\x14\0" % (k + 100 * (k >= 6)) + notes.get(k, b"")
        content[2560 + k * size + 2048 : 2560 + (k + 1) * size] = entries.ljust(size - 2048, b"\0")
    path.write_bytes(content)
    with pytest.warns(ep.EegpipeWarning, match="paused 1 time"):
        raw = ep.read(path)
    assert dict(zip(raw.annotations.description, raw.annotations.onset, strict=True)) == {
        "go": 1,
        "EDGE boundary": 6,
        "stop": 9.5,
    }
    assert ep.extract(raw).rows["start"].tolist() == [0]


def write_signals(path, *signals):
    edfio.Edf(signals).write(path)
    return path


def microvolts(name, x, sfreq=128, **fields):
    return edfio.EdfSignal(x, sfreq, label=name, physical_dimension="uV", **fields)


def test_a_header_padded_with_zero_bytes(tmp_path):
    content = write_edf(tmp_path / "r.edf", DATA).read_bytes()
    size = int(content[184:192])
    (tmp_path / "r.edf").write_bytes(content[:size].replace(b" ", b"\0") + content[size:])
    np.testing.assert_allclose(ep.read(tmp_path / "r.edf").get_data() * 1e6, DATA, atol=0.01)


@pytest.mark.parametrize("stored_as", ["codes", "volts"])
def test_trigger_codes_under_the_range_of_the_eeg(tmp_path, stored_as):
    line = np.zeros(1280)
    line[[100, 700]] = 5, 37
    step = 6400 / 65535
    values = line if stored_as == "volts" else -3200 + (line + 32768) * step
    marker = microvolts("TTL", values, physical_range=(-3200, 3200))
    raw = ep.read(
        write_signals(tmp_path / "r.edf", microvolts("Cz", DATA[0]), marker), rename={"TTL": "TRIG"}
    )
    assert ep.describe(raw)["events"] == {"5": 1, "37": 1}


def test_the_rate_and_the_filter_are_those_of_the_eeg(tmp_path):
    eeg = [
        microvolts(n, x, prefiltering="HP:0.3Hz LP:60Hz")
        for n, x in zip(CHANNELS, DATA, strict=True)
    ]
    emg = microvolts("EMG", noise(5120), 512, prefiltering="HP:10Hz LP:200Hz")
    with pytest.warns(ep.EegpipeWarning) as said:
        raw = ep.read(
            write_signals(tmp_path / "r.edf", *eeg, emg, microvolts("Pz", noise(500), 50))
        )
    assert ["Pz (50 Hz)" in str(said[0].message), "EMG was resampled" in str(said[1].message)] == [
        True
    ] * 2
    assert [raw.info[key] for key in ("sfreq", "highpass", "lowpass")] == [128, 0.3, 60]
    np.testing.assert_allclose(raw.get_data("eeg") * 1e6, DATA, atol=0.01)
