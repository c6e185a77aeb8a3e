"""The bits are those of BioSemi's table "Trigger signals": 16, 20 and 22."""

import edfio
import numpy as np
import pytest

import eegpipe as ep
from tests.helpers import CHANNELS, noise

RATE, IN_RANGE = 128, 1 << 20


def read(tmp_path, change, **settings):
    status = np.full(20 * RATE, IN_RANGE)
    status[:RATE] |= 1 << 16
    status[5 * RATE :][:10] |= 7
    change(status)
    whole = {"physical_range": (-(2**23), 2**23 - 1)}
    signals = [
        edfio.BdfSignal(x, RATE, label=name, physical_dimension="uV")
        for x, name in zip(noise(8, len(status)), CHANNELS, strict=True)
    ]
    edfio.Bdf([*signals, edfio.BdfSignal(status * 1.0, RATE, label="Status", **whole)]).write(
        tmp_path / "r.bdf"
    )
    return ep.read(tmp_path / "r.bdf", **settings)


def setting(bits, start, stop):
    def change(status):
        status[round(start * RATE) : round(stop * RATE)] ^= bits

    return change


def starts(raw):
    return ep.extract(raw, window=4, n_jobs=1).rows["start"].tolist()


def test_the_first_epoch_is_no_pause(tmp_path):
    assert list(read(tmp_path, setting(0, 0, 0)).annotations.description) == ["7"]


def test_no_window_spans_a_pause(tmp_path):
    with pytest.warns(ep.EegpipeWarning, match="paused 1 time.*first at 10 s"):
        raw = read(tmp_path, setting(1 << 16, 10, 11))
    assert not any(6 < start < 10 for start in starts(raw))
    assert ep.describe(raw)["events"] == {"7": 1}


def test_a_bit_that_the_user_calls_a_code_is_no_pause(tmp_path):
    raw = read(tmp_path, setting(1 << 16, 10, 11), trigger_mask=0x1FFFF)
    assert "65536" in raw.annotations.description


def test_a_stretch_with_cms_out_of_range_is_bad(tmp_path):
    with pytest.warns(ep.EegpipeWarning, match="CMS electrode was out of range for 1.5 s"):
        raw = read(tmp_path, setting(IN_RANGE, 13, 14.5))
    assert starts(raw) == [0, 4, 8, 16]


def test_a_low_battery_is_told(tmp_path):
    with pytest.warns(ep.EegpipeWarning, match="battery was low from 12 s on"):
        assert len(starts(read(tmp_path, setting(1 << 22, 12, 20)))) == 5
