import mne
import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from tests.helpers import make_raw, noise
from tests.study.recordings import study

# MNE reads the metadata of epochs by a call that pandas has deprecated.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")


@pytest.fixture
def epochs():
    events = np.column_stack([128 * np.array([2, 3, 8, 14]), [0] * 4, [1, 1, 2, 1]])
    metadata = pd.DataFrame({"valence": [2.5, 3.0, 8.0, 1.0]})
    options = {"tmin": -0.5, "tmax": 1.5 - 1 / 128, "baseline": None, "metadata": metadata}
    return mne.Epochs(make_raw(noise(8, 128 * 20)), events, {"sad": 1, "glad": 2}, **options)


@pytest.mark.parametrize("name", ["r-epo.fif", "r.set"])
def test_a_file_of_epochs_gives_the_features_of_the_epochs(epochs, tmp_path, name):
    epochs.load_data()
    epochs.save(tmp_path / name) if name.endswith(".fif") else epochs.export(tmp_path / name)
    fm, expected = ep.extract(ep.read(tmp_path / name), window=None), ep.extract(epochs)
    np.testing.assert_allclose(fm.values, expected.values, atol=1e-4)
    assert fm.labels.tolist() == ["sad", "sad", "glad", "sad"]


def test_metadata_and_real_times_last_through_cleaning(epochs, tmp_path):
    epochs.load_data().save(tmp_path / "r-epo.fif")
    study(tmp_path / "r-epo.fif", features={"window": 1}, preprocess={"l_freq": 4}).preprocess(
        tmp_path / "clean"
    )
    rows = study(tmp_path / "clean", features={"window": 1}).extract().rows
    assert rows["valence"].tolist() == [2.5, 3, 8, 1]
    assert (rows["epoch_start"] + rows["start"]).tolist() == [2, 3, 8, 14]


def test_an_epoch_may_be_called_bad_and_have_an_offset_of_its_own(tmp_path):
    x = noise(4, 8, 256) + 5000 * np.arange(4)[:, None, None]
    events = np.column_stack([1000 * np.arange(4), [0] * 4, [1, 2, 1, 2]])
    mne.EpochsArray(x * 1e-6, make_raw(x[0]).info, events, event_id={"good": 1, "bad": 2}).save(
        tmp_path / "r-epo.fif"
    )
    assert (
        ep.extract(ep.read(tmp_path / "r-epo.fif"), window=None).labels.tolist()
        == ["good", "bad"] * 2
    )
