"""A causal pipeline on a cap of 19 channels, and signals such as a device would send it."""

import functools
import warnings

import numpy as np
import pandas as pd

import eegpipe as ep
from tests.helpers import CAP, make_raw, scalp_noise, tone


def signal(label="open", *, seconds=24, sfreq=128, seed=0):
    """In µV, with an offset, and a blink every 5 s. Closed eyes raise alpha at the back."""
    x = scalp_noise(seconds=seconds, sfreq=sfreq, seed=seed) + 300.0
    x[-2:] += (label == "closed") * tone(10, 20, sfreq=sfreq, seconds=seconds)
    x[:2] += 150 * np.exp(-(((np.arange(x.shape[1]) / sfreq % 5 - 3) / 0.1) ** 2))
    return x


def recordings():
    for seed, label in enumerate(["open", "closed"] * 2):
        raw = make_raw(signal(label, seed=seed + 1), 128, CAP)
        raw.annotations.append(0, 24, label)
        yield raw


@functools.cache
def causal(model="default", **features):
    settings = {"preprocess": {"causal": True}, "model": {"name": model}, "features": features}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No subject is named")
        return ep.Study(list(recordings()), jobs=1, **settings).train()


def streamed(predictor, x, sizes=(10**9,), *, sfreq=128, names=CAP, **options):
    """The rows for chunks whose sizes go round."""
    stream = predictor.stream(sfreq=sfreq, ch_names=names, **options)
    ends = np.cumsum(np.resize(sizes, x.shape[1]))
    chunks = np.split(x, ends[ends < x.shape[1]], axis=1)
    return pd.concat([stream.push(chunk) for chunk in chunks], ignore_index=True)


def assert_rows_of_predict(rows, predicted):
    trusted = rows[rows["reason"].isna()]
    numbers = predicted.filter(regex="^(start|stop|score_|probability_)").columns
    np.testing.assert_allclose(trusted[numbers].to_numpy(float), predicted[numbers], atol=1e-6)
    assert trusted["prediction"].tolist() == predicted["prediction"].tolist()
