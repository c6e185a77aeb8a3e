import mne
import numpy as np
import pytest
from picard import picard

from eegpipe.preprocessing.artifacts.decomposition import Decomposition
from eegpipe.preprocessing.artifacts.unmixing import fastica, picard_step, principal_components

INFO = mne.create_info(10, 128, "eeg")


def mixed():
    """Six peaked sources on ten channels, with a little noise."""
    rng = np.random.default_rng(0)
    sources = rng.laplace(size=(6, 8000))
    return sources, 1e-5 * (rng.normal(size=(10, 6)) @ sources + 0.01 * rng.normal(size=(10, 8000)))


@pytest.mark.filterwarnings("ignore:Picard did not converge")
@pytest.mark.parametrize("n_components", [4, 6, 10])
def test_the_quick_fit_is_what_mne_makes_of_the_same_start(n_components, tmp_path):
    _, sample = mixed()
    start, _ = fastica(principal_components(sample, n_components).whitened, 0)
    theirs = mne.preprocessing.ICA(
        n_components, method="picard", rng=0, max_iter=1, fit_params={"tol": 1e-3, "w_init": start}
    )
    raw = mne.io.RawArray(sample, INFO)
    theirs.fit(raw, verbose="ERROR")
    Decomposition.fit(sample, INFO, n_components, 0, quick=True).ica.save(tmp_path / "a-ica.fif")
    ours = mne.preprocessing.read_ica(tmp_path / "a-ica.fif")
    assert (ours.n_samples_, ours.n_iter_) == (theirs.n_samples_, theirs.n_iter_)
    np.testing.assert_allclose(*(own.get_sources(raw)[:][0] for own in (ours, theirs)), atol=1e-6)
    cleaned = (own.apply(raw.copy(), exclude=[0]).get_data() for own in (ours, theirs))
    np.testing.assert_allclose(*cleaned, atol=1e-12)


@pytest.mark.filterwarnings("ignore:Picard did not converge")
@pytest.mark.parametrize("kind", ["laplace", "uniform", "normal"])
@pytest.mark.parametrize("seed", range(4))
def test_a_step_from_anywhere_is_that_of_picard(kind, seed):
    rng = np.random.default_rng(seed)
    sources = np.vstack([rng.laplace(size=(3, 2500)), getattr(rng, kind)(size=(2, 2500))])
    whitened = principal_components(rng.normal(size=(5, 5)) @ sources, 5).whitened
    start = np.linalg.qr(rng.normal(size=(5, 5)))[0]
    expected = picard(whitened, w_init=start, max_iter=1, tol=1e-3, whiten=False)[1]
    np.testing.assert_allclose(picard_step(whitened, start, 1e-3), expected, atol=1e-10)


def test_the_quick_fit_finds_the_sources_as_picard_alone_does():
    sources, sample = mixed()
    quick, slow = (Decomposition.fit(sample, INFO, 6, 0, quick=q) for q in (True, False))
    assert quick.converged
    for other, least in ((sources, 0.99), (slow.filters @ sample, 0.999)):
        assert np.abs(np.corrcoef(quick.filters @ sample, other)[:6, 6:]).max(axis=0).min() > least
