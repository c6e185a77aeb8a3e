"""Each private hook into another library does what its public counterpart would."""

import re
import subprocess
import sys
from pathlib import Path

import mne
import narwhals
import numba
import numpy as np
import pytest

import eegpipe as ep
from eegpipe.core import private_apis
from tests.helpers import noise


@pytest.fixture
def raw():
    return mne.io.RawArray(noise(3, 500) * 1e-6, mne.create_info(["Fz", "Cz", "Pz"], 100, "eeg"))


def test_the_samples_are_the_recordings_own(raw):
    private_apis.samples_of(raw)[1] = 7
    assert (raw.get_data("Cz") == 7).all()


def test_held_samples_take_the_place_of_the_files(raw, tmp_path):
    raw.save(tmp_path / "a_raw.fif")
    lazy = mne.io.read_raw_fif(tmp_path / "a_raw.fif")
    private_apis.hold_samples(lazy, np.ones((3, 500)))
    assert lazy.apply_function(lambda x: 2 * x).get_data().mean() == 2


def test_the_pass_band_is_recorded_as_a_filter_would(raw):
    filtered = raw.copy().filter(5, 30).info
    private_apis.set_pass_band(raw.info, 5, 30)
    assert [raw.info[k] for k in ("highpass", "lowpass")] == [
        filtered["highpass"],
        filtered["lowpass"],
    ]


def test_applied_projectors_are_dropped(raw):
    private_apis.drop_projectors(raw.set_eeg_reference(projection=True).apply_proj().info)
    assert not raw.proj


def test_narwhals_reads_the_names_of_a_feature_matrix():
    assert narwhals.from_native(ep.FeatureMatrix(np.eye(2))).columns == ["x0", "x1"]


def test_numba_without_counting_runs_but_cannot_allocate():
    uncounted = numba.njit(**private_apis.NUMBA_WITHOUT_COUNTING)
    assert uncounted(lambda x: x[1])(np.arange(3)) == 1
    with pytest.raises(numba.core.errors.NumbaError, match="NRT"):
        uncounted(lambda n: np.zeros(n))(3)


def test_mne_does_without_numba_which_others_can_still_import():
    script = (
        "import sys, mne; from eegpipe.core.private_apis import hide_numba_from_mne as hide; "
        "hide(); mne.io.RawArray([[1.0, 2.0]], mne.create_info(1, 2))[:]; "
        "assert 'numba' not in sys.modules; import numba"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_no_other_module_reaches_into_a_library():
    private = re.compile(r"\._(unlock|raw_extras|data|compliant_frame)\b|\b_nrt\b")
    sources = Path(ep.__file__).parent.rglob("*.py")
    assert [p.name for p in sources if private.search(p.read_text(encoding="utf-8"))] == [
        "private_apis.py"
    ]
