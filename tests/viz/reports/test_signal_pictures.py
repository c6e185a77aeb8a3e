"""The pictures show each thing where it is."""

import base64
import io

import numpy as np
from PIL import Image

from eegpipe.viz.reports.signal_pictures import Excerpt, channel_spectra, loss_strip, traces
from tests.helpers import CHANNELS, make_raw, noise

RED, GREY, ORANGE = (0xC0, 0x18, 0x2B), (0x7B, 0x87, 0x94), (0xF5, 0xB8, 0x60)


def where(chart, colour):
    """The shares of the height and the width between which a colour occurs."""
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(chart.image))).convert("RGB"))
    places = np.argwhere((pixels == colour).all(axis=2))
    return np.array([places.min(axis=0), places.max(axis=0) + 1]).T / [
        [n] for n in pixels.shape[:2]
    ]


def test_the_strip_has_the_bad_channel_the_dropped_window_and_the_channel_at_fault():
    damaged = {"T7": np.array([[45.0, 50.0]])}
    strip = loss_strip(CHANNELS, 100, {"F3"}, np.array([[40.0, 60.0]]), damaged)
    np.testing.assert_allclose(where(strip, ORANGE), [[2 / 8, 3 / 8], [0, 1]])
    np.testing.assert_allclose(where(strip, GREY), [[0, 1], [0.4, 0.6]])
    np.testing.assert_allclose(where(strip, RED), [[4 / 8, 5 / 8], [0.45, 0.5]])
    assert [name for _, name in strip.y_ticks[:2]] == ["F3", "T7"]


def test_a_bad_channels_spectrum_is_red_at_its_level():
    levels = np.array([0, 10, 30, 40.0])[:, None].repeat(70, axis=1)
    chart = channel_spectra(np.arange(1, 71), levels, np.arange(4) == 2)
    np.testing.assert_allclose(where(chart, RED)[0], 0.25, atol=0.02)


def test_the_traces_are_of_lively_seconds_and_have_the_bad_channel():
    x = noise(8, 128 * 100)
    x[:2, 128 * 60 : 128 * 90] *= 5
    excerpt = Excerpt.telling(make_raw(x))
    assert 55 < excerpt.start < 90
    drawn = traces(excerpt, make_raw(x / 2), {"T8"})
    row = dict(map(reversed, drawn.after.y_ticks))["T8"] / drawn.after.height
    assert where(drawn.after, RED)[0, 0] < row < where(drawn.after, RED)[0, 1]
