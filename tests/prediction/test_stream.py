"""A stream gives what `predict` gives, from the past alone."""

import doctest
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eegpipe as ep
from eegpipe.prediction import stream as stream_module
from tests.helpers import CAP, make_raw, noise
from tests.prediction.devices import assert_rows_of_predict, causal, recordings, signal, streamed
from tests.study.recordings import scores

pytestmark = pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")


def damaged():
    x = signal("closed", seconds=44)
    x[:, 128 * 5 : 128 * 6] = np.nan
    x[9, 128 * 13 : 128 * 26] = 0.0
    x[4, 128 * 33] += 5000
    x[3, 128 * 37 : 128 * 37 + 20] = 1000.0
    return x


@pytest.mark.parametrize("sizes", [(1, 2, 0, 3), (32,), (700, 5), (10**9,)], ids=str)
def test_chunks_of_any_size_give_the_rows_of_predict(sizes):
    x = damaged()
    assert_rows_of_predict(streamed(causal(), x, sizes), causal().predict(make_raw(x, 128, CAP)))


@pytest.mark.parametrize("sfreq", [100, 250, 512])
def test_so_does_a_device_with_another_rate_order_and_set_of_channels(sfreq):
    x = np.vstack([signal("closed", sfreq=sfreq)[::-1][:-1], noise(1, 24 * sfreq)])
    names = [*(f"EEG {name}-Ref" for name in CAP[::-1][:-1]), "ECG"]
    rows = streamed(causal(), x / 1000, (37, 3), sfreq=sfreq, names=names, unit="mV")
    assert_rows_of_predict(rows, causal().predict(make_raw(x, sfreq, names)))
    assert rows["prediction"].tolist() == ["closed"] * 6


@pytest.mark.parametrize(
    "features",
    [
        {"smooth": "lds", "window": 2, "step": 0.7},
        {"smooth": "moving-average", "names": "de,hjorth,dasm", "smooth_only": "de"},
        {"names": "coherence", "reject": 110},
    ],
    ids=str,
)
def test_so_do_other_features_and_smoothing(features):
    x, predictor = damaged(), causal("lsr", **features)
    assert_rows_of_predict(streamed(predictor, x, (50,)), predictor.predict(make_raw(x, 128, CAP)))


def test_so_does_a_personalised_pipeline():
    own, x = causal().personalize(list(recordings())[:2]), damaged()
    assert own.personalization.own_share > 0
    assert_rows_of_predict(streamed(own, x, (64,)), own.predict(make_raw(x, 128, CAP)))


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.floats(4, 15),
    st.sampled_from([128, 200]),
    st.sampled_from([np.nan, 0.0, 1e5, "loud"]),
    st.sampled_from([slice(None), slice(0, 1)]),
)
def test_no_later_sample_changes_an_earlier_row(second, sfreq, value, channels):
    predictor, x = causal("lsr", smooth="lds", step=1), signal(seconds=16, sfreq=sfreq)
    other, first = x.copy(), int(np.ceil(second * sfreq))
    other[channels, first:] = 40 * other[channels, first:] if value == "loud" else value
    before, after = (
        predictor.predict(make_raw(own, sfreq, CAP)).query(f"stop <= {second}")
        for own in (x, other)
    )
    assert len(before) == int(second) - 3
    pd.testing.assert_frame_equal(before, after, atol=1e-12)


def test_a_window_that_cannot_be_trusted_gets_a_reason_and_no_prediction():
    rows = streamed(causal(), damaged()).set_index("start")
    assert rows["reason"].dropna().to_dict() == {
        4: "samples were lost",
        12: "flat at Cz",
        32: "spike at Fz",
        36: "clipped at F3",
    }
    assert rows[rows["reason"].notna()].filter(regex="^(pre|score|prob)").isna().all(axis=None)
    assert set(rows["prediction"].dropna()) == {"closed"}


def test_a_flat_channel_is_interpolated_until_it_comes_back():
    x, stream, states = damaged(), causal().stream(sfreq=128, ch_names=CAP), []
    for chunk in np.split(x[:, : 128 * 32], [128 * 12, 128 * 14, 128 * 20], axis=1):
        stream.push(chunk)
        states.append(stream.quality["state"]["Cz"])
    assert states == ["good", "flat", "interpolated", "good"]
    whole, mended = (streamed(causal(), own)[4:6] for own in (signal("closed", seconds=44), x))
    np.testing.assert_allclose(scores(mended), scores(whole), atol=0.05)


def test_too_many_flat_channels_stop_the_predictions():
    x = signal()
    x[:6, 128 * 9 :] = 0.0
    assert streamed(causal(), x)["prediction"].notna().tolist() == [True] * 2 + [False] * 4


def test_lost_samples_keep_the_times_of_later_windows():
    x, stream = signal(), causal().stream(sfreq=128, ch_names=CAP)
    parts = [stream.push(x[:, :600]), stream.skip(500), stream.push(x[:, 1100:])]
    x[:, 600:1100] = np.nan
    pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), streamed(causal(), x))


def test_a_wrong_unit_gets_no_prediction_and_another_gain_a_warning():
    assert streamed(causal(), signal() * 1e-6)["reason"].str.endswith("check the unit").all()
    with pytest.warns(ep.EegpipeWarning, match=r"stream: lies far outside.*Check the unit"):
        streamed(causal(), signal() * 50)


def test_memory_does_not_grow():
    stream, x, held = causal("lsr").stream(sfreq=128, ch_names=CAP), signal(seconds=60), []
    tracemalloc.start()
    for _ in range(4):
        stream.push(x)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[1] < x.nbytes / 4


def test_a_pipeline_that_is_not_causal_is_refused_with_the_command_that_makes_one():
    usual = ep.Study(list(recordings()), preprocess={"ica": False}, model={"name": "lsr"}).train()
    with pytest.raises(ep.EegpipeError, match=r"whole recording.*eegpipe train INPUT --causal"):
        usual.stream(sfreq=128, ch_names=CAP)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ch_names": CAP[:8]}, "lacks the EEG channel"),
        ({"ch_names": [*CAP, "Cz"]}, "another name for each channel"),
        ({"sfreq": 0}, "sfreq must be"),
        ({"sfreq": 64}, "Nyquist"),
        ({"unit": "counts"}, "unit"),
        ({"step": 1}, "reach of smoothing"),
        ({"features": {"drop": "blink"}}, "features.drop"),
    ],
    ids=str,
)
def test_what_cannot_be_streamed_is_refused_at_the_start(options, message):
    with pytest.raises(ep.EegpipeError, match=message):
        causal("lsr", smooth="lds").stream(**{"sfreq": 128, "ch_names": CAP} | options)


def test_a_chunk_on_its_side_is_refused():
    with pytest.raises(ep.EegpipeError, match=r"19 channels.*Transpose"):
        causal().stream(sfreq=128, ch_names=CAP).push(signal().T)


@pytest.mark.slow
def test_the_examples_in_its_docstrings_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.testmod(stream_module) == (0, 11)
