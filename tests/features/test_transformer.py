"""The feature bank inside scikit-learn's pipelines, and inside MOABB."""

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline, make_union

import eegpipe as ep
from eegpipe.models import GRSLR, Standardize
from tests.helpers import CHANNELS
from tests.signals import windows

X, ROWS = windows(48, seconds=2)
Y = ROWS["label"]


def extractor(features="de", **options):
    return ep.FeatureExtractor(features, **{"sfreq": 128, "ch_names": CHANNELS} | options)


def epochs(x=X, names=CHANNELS, sfreq=128, **options):
    return mne.EpochsArray(x * 1e-6, mne.create_info(names, sfreq, "eeg"), **options)


@pytest.mark.parametrize("features", ["default", ["de", "hjorth"], {"psd": {"log": True}}])
def test_every_form_of_the_windows_gives_what_extract_gives(features):
    expected = ep.extract(X, features, sfreq=128, ch_names=CHANNELS)
    for own, given in [
        (extractor(features), X),
        (extractor(features, unit="V"), X * 1e-6),
        (ep.FeatureExtractor(features), epochs(tmin=-1.5)),
        (ep.FeatureExtractor(features), [epochs()[k] for k in range(len(X))]),
    ]:
        made = clone(own).fit(given)
        np.testing.assert_allclose(made.transform(given), expected.values, rtol=1e-7, atol=1e-9)
        assert made.get_feature_names_out().tolist() == expected.columns["name"].tolist()


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_our_estimators_behind_it_know_the_channels(output):
    pipeline = make_pipeline(extractor(), Standardize(), GRSLR()).set_output(transform=output)
    assert set(ep.importance(pipeline.fit(X, Y), by="channel").index[:2]) == {"O1", "O2"}
    assert ep.importance(pipeline, by="band").idxmax() == "alpha"
    assert len(pipeline[-1].channel_weights_) == len(CHANNELS)


def test_a_search_tunes_its_features():
    pipeline = make_pipeline(extractor(), Standardize(), GRSLR())
    grid = {"featureextractor__features": [{"de": {"bands": {"slow": (1, 4)}}}, ["de", "hjorth"]]}
    search = GridSearchCV(pipeline, grid, cv=3).fit(X, Y)
    assert search.best_params_ == {"featureextractor__features": ["de", "hjorth"]}


def test_it_cross_validates_on_epochs_and_joins_a_union():
    both = make_union(ep.FeatureExtractor("de"), ep.FeatureExtractor("hjorth"))
    assert cross_val_score(make_pipeline(both, LogisticRegression()), epochs(), Y, cv=2).min() > 0.9


def test_channels_are_matched_by_name_and_another_rate_is_refused():
    fitted = ep.FeatureExtractor(["de", "dasm"]).fit(epochs())
    reversed_order = epochs(X[:, ::-1], CHANNELS[::-1])
    np.testing.assert_array_equal(fitted.transform(reversed_order), fitted.transform(epochs()))
    with pytest.raises(ValueError, match="lack channel O2"):
        fitted.transform(epochs(X[:, :7], CHANNELS[:7]))
    with pytest.raises(ValueError, match="at 256 Hz"):
        fitted.transform(epochs(sfreq=256))
    with pytest.raises(ValueError, match="has 8 channels, and training had 7"):
        extractor(ch_names=None).fit(X[:, :7]).transform(X)


@pytest.mark.parametrize(
    ("factor", "unit", "said"),
    [(1e-6, "uV", "small as volts"), (1e-3, "uV", "small as millivolts"), (1, "V", "microvolts")],
)
def test_an_array_in_another_unit_gets_a_warning(factor, unit, said):
    with pytest.warns(ep.EegpipeWarning, match=said):
        extractor(unit=unit).fit(X * factor)


def test_a_damaged_window_keeps_its_row():
    x = X.copy()
    x[0, 2], x[5, 1, 9] = 0, np.nan
    with pytest.warns(ep.EegpipeWarning, match="window 0, 5 "):
        values = np.asarray(extractor().fit_transform(x))
    assert np.flatnonzero(np.isnan(values).any(axis=1)).tolist() == [0, 5]
    np.testing.assert_allclose(values[6:], extractor().fit_transform(X[6:]))


def test_the_alpha_frequency_is_that_of_training():
    fitted = extractor("psd", bands="iaf").fit(X)
    assert fitted.iaf_ == pytest.approx(10, abs=0.2)
    np.testing.assert_array_equal(fitted.transform(X[:3]), fitted.transform(X)[:3])


@pytest.mark.partners
@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("as_epochs", [False, True])
def test_moabb_evaluates_it_with_grslr(as_epochs, tmp_path, monkeypatch):
    for name in ("MNE_DATA", "MOABB_RESULTS", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    from moabb.datasets.fake import FakeDataset
    from moabb.evaluations import CrossSessionEvaluation
    from moabb.paradigms import LeftRightImagery

    data = FakeDataset(["left_hand", "right_hand"], n_subjects=2, n_runs=1, seed=0)
    about = {} if as_epochs else {"sfreq": 128, "ch_names": ["C3", "Cz", "C4"]}
    pipeline = make_pipeline(ep.FeatureExtractor("de", **about), Standardize(), GRSLR())
    evaluation = CrossSessionEvaluation(
        LeftRightImagery(), [data], overwrite=True, hdf5_path=None, return_epochs=as_epochs
    )
    scores = evaluation.process({"grslr": pipeline})["score"]
    assert len(scores) == 4
    assert scores.between(0.2, 0.8).all()  # its simulated data is noise
