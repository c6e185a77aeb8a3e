"""What holds for every feature."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegpipe as ep
from eegpipe.datasets import caps
from eegpipe.features.registry import USER_FEATURES, built_in
from tests.helpers import CHANNELS, noise, tone

DESIGN = [
    "de",
    "psd",
    "relative_power",
    "ar_power",
    "band_ratio",
    "peak_frequency",
    "spectral_entropy",
    "statistics",
    "hjorth",
    "hoc",
    "nsi",
    "higuchi_fd",
    "sevcik_fd",
    "shannon_entropy",
    "c0",
    "wavelet",
    "hilbert",
    "dasm",
    "rasm",
    "dcau",
    "plv",
    "covariance",
    "sample_entropy",
    "permutation_entropy",
    "dfa",
    "aperiodic",
    "coherence",
    "wpli",
    "signal",
]


def everything(x, names=CHANNELS, **options):
    return ep.extract(x, DESIGN, sfreq=200, ch_names=names, **options)


@pytest.fixture
def own_registry():
    yield
    USER_FEATURES.clear()


def test_every_name_of_the_design_is_there():
    assert set(built_in()) == {*DESIGN, "spectrum"}


@given(scale=st.floats(1e-2, 1e4), seed=st.integers(0, 99))
def test_each_column_scales_as_its_unit_says(scale, seed):
    x = noise(2, 8, 400, seed=seed).cumsum(axis=2)
    plain, scaled = everything(x), everything(x * scale)
    columns = plain.columns
    power = columns["unit"].map({"µV": 1, "µV²": 2, "µV²/Hz": 2}).fillna(0).to_numpy()
    expected = plain.values * scale**power + np.log(scale) * (columns["feature"] == "de").to_numpy()
    expected += 2 * np.log10(scale) * (columns["measure"] == "offset").to_numpy()
    kept = (columns["feature"] != "rasm").to_numpy()
    np.testing.assert_allclose(scaled.values[:, kept], expected[:, kept], rtol=1e-6, atol=1e-8)


@given(order=st.permutations(range(8)))
def test_channel_order_does_not_matter(order):
    x = noise(2, 8, 400)
    plain, shuffled = everything(x), everything(x[:, order], [CHANNELS[i] for i in order])

    def by_identity(fm):
        keys = fm.columns[["feature", "measure", "band", "first", "second"]].fillna("").to_numpy()
        return fm.values[
            :, sorted(range(len(keys)), key=lambda i: (*keys[i, :3], *sorted(keys[i, 3:])))
        ]

    np.testing.assert_allclose(by_identity(shuffled), by_identity(plain), rtol=1e-9, atol=1e-12)


def test_results_do_not_depend_on_threads_and_leave_the_input_alone():
    x = noise(100, 8, 800)
    x.flags.writeable = False
    np.testing.assert_array_equal(everything(x, n_jobs=1).values, everything(x, n_jobs=3).values)


def test_degenerate_signals_give_finite_values():
    steps = np.arange(800.0)
    x = [steps, steps % 2, steps == 400, steps > 400, tone(10), tone(50), steps**2, steps % 3]
    fm = everything(np.array(x, dtype=float)[None])
    assert len(fm) == 1
    assert np.isfinite(fm.values).all()


@pytest.mark.parametrize("name", DESIGN)
def test_the_least_length_is_stated_and_is_enough(name):
    n = 2
    while True:
        try:
            fm = ep.extract(noise(3, 8, n), name, sfreq=200, ch_names=CHANNELS)
            break
        except ValueError as error:
            n = int(re.search(rf"'{name}'.* at least (\d+) samples", str(error))[1])
    assert n > 2
    assert len(fm) == 3


@pytest.mark.parametrize(
    ("preset", "cap", "sfreq", "n_columns"),
    [
        ("gfil", caps.SEED, 200, 310),
        ("jcsfe", caps.SEED, 200, 310),
        ("grmor", caps.DEAP, 128, 1260),
        ("grmor", caps.SEED, 200, 2440),
        ("hypergraph", caps.DEAP, 512, 1056),
        ("hypergraph", caps.DEAP, 128, 1056),
        ("grslr", caps.SEED, 200, 62 * 64),
    ],
)
def test_presets_have_the_papers_sizes(preset, cap, sfreq, n_columns):
    fm = ep.extract(noise(2, len(cap), sfreq), preset, sfreq=sfreq, ch_names=cap)
    assert fm.shape == (2, n_columns)


@pytest.mark.usefixtures("own_registry")
def test_a_users_feature_gets_labelled_columns():
    @ep.feature(unit="µV", measures=["low", "high"], per_band=True)
    def extremes(x, sfreq, gain=1):
        return gain * sfreq / 200 * np.stack([x.min(axis=-1), x.max(axis=-1)], axis=-1)

    x = np.array([[tone(10, 7, phase=0) + tone(25, 2, phase=0), tone(10, 3, phase=0)]])
    fm = ep.extract(x, {"extremes": {"gain": 2}}, sfreq=200, ch_names=["O1", "O2"]).to_pandas()
    names = ["extremes.high:alpha@O1", "extremes.low:beta@O1", "extremes.high:alpha@O2"]
    np.testing.assert_allclose(fm[names], [[14, -4, 6]])


@pytest.mark.usefixtures("own_registry")
def test_a_users_feature_of_pairs_gets_a_column_for_each():
    ep.feature(lambda x: np.array([np.corrcoef(own) for own in x]), name="r", pairs=True)
    ep.feature(lambda x: x[:, :, :1] - x[:, None, :, 0], name="gap", pairs="directed")
    ep.feature(lambda x: x[:, :, :1] - x[:, None, :, 0], name="lopsided", pairs=True)
    x, names = np.array([[tone(10), -tone(10), tone(20)]]), ["F3", "F4", "Cz"]
    fm = ep.extract(x, ["r", "gap"], sfreq=200, ch_names=names)
    values = fm.to_pandas().iloc[0]
    np.testing.assert_allclose(values[["r@F3~F4", "r@F3~Cz", "r@F4~Cz"]], [-1, 0, 0], atol=1e-9)
    assert values["gap@F3~F4"] == -values["gap@F4~F3"] == 2 * x[0, 0, 0]
    backwards = ep.extract(x[:, ::-1], ["r", "gap"], sfreq=200, ch_names=names[::-1])
    np.testing.assert_allclose(*ep.FeatureMatrix.concat([fm, backwards]).values, atol=1e-9)
    with pytest.raises(ValueError, match='pairs="directed"'):
        ep.extract(x, "lopsided", sfreq=200)


@pytest.mark.usefixtures("own_registry")
@pytest.mark.slow
def test_a_users_feature_reaches_worker_processes_and_its_mistakes_are_explained(manifest):
    ep.feature(lambda x: x.std(axis=-1), name="spread")
    ep.feature(lambda x: x.std(axis=1), name="wrong")
    settings = {"features": {"names": ["spread", "hjorth"]}, "preprocess": {"ica": False}}
    fm = ep.Study(manifest, jobs=2, **settings).extract()
    activity = fm.select(measure="activity").values
    np.testing.assert_allclose(fm.select(feature="spread").values ** 2, activity)
    with pytest.raises(ValueError, match=r"'wrong' returned shape \(1, 400\)"):
        ep.extract(noise(1, 2, 400), "wrong", sfreq=200)
    with pytest.raises(ValueError, match="taken"):
        ep.feature(lambda x: x, name="de")
