"""Beats that are too faint to be seen one by one."""

import mne
import numpy as np
import pytest

import eegpipe as ep
from eegpipe.core.positions import standard_positions
from eegpipe.preprocessing.artifacts.rhythm import Rhythm, _evidence, _gaps
from tests.helpers import CAP, make_raw, scalp_noise


def test_the_forward_sum_in_blocks_is_that_of_the_recursion():
    odds, (gaps, chances) = np.random.default_rng(0).gamma(2, 0.5, (2, 170)), _gaps(20)
    chain = np.hstack([np.ones((2, gaps[-1])), odds])
    for t in range(gaps[-1], chain.shape[1]):
        chain[:, t] *= chain[:, t - gaps] @ chances
    expected = np.log(chain[:, -gaps[-1] :].mean(axis=1))
    np.testing.assert_allclose(_evidence(odds, 20), expected, rtol=1e-4)


def test_a_chain_is_followed_and_noise_has_none():
    rng = np.random.default_rng(0)
    x, beats = rng.normal(size=(8, 9000)), np.cumsum(rng.integers(96, 105, 85))
    assert Rhythm.likeliest(x, 125).evidence < 5
    x[3, beats] += 3.5
    rhythm = Rhythm.likeliest(x, 125)
    assert rhythm.evidence > 20
    assert np.isin(beats, rhythm.beats()).mean() > 0.85


@pytest.fixture(scope="module")
def faint():
    """The recording, and the seconds of its beats."""
    times, rng = np.arange(60 * 200) / 200, np.random.default_rng(0)
    beats = np.cumsum(rng.normal(0.8, 0.03, 73))
    course = np.exp(-(((times[:, None] - beats) / 0.014) ** 2)).sum(axis=1)
    field = np.outer(standard_positions(CAP)[:, 0] / 0.08, course)
    return make_raw(scalp_noise(seconds=60) + 15 * field, 200, CAP), beats


def removed(raw, **settings):
    clean = ep.preprocess(raw, artifacts="heart", n_jobs=1, **settings)
    return [own["reason"] for own in ep.history(clean)["preprocess"]["ica"]["fits"][0]["removed"]]


def test_a_faint_heartbeat_is_found_but_not_by_the_former_rules(faint):
    (reason,) = removed(faint[0])
    assert float(reason.split()[1]) == pytest.approx(75, abs=2)
    assert not removed(faint[0], rules=2)


def test_the_response_to_a_regular_stimulus_is_no_heartbeat(faint):
    raw, beats = faint
    assert not removed(raw.copy().set_annotations(mne.Annotations(beats - 0.1, 0, "tone")))
