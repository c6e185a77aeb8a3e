import numpy as np
import pytest
from scipy.io import loadmat

import eegpipe as ep
from tests.helpers import BANDS, CHANNELS, noise, planted


@pytest.fixture
def fm():
    fm = planted(30)[0]
    fm.rows["mood (1-9)"] = np.where(np.arange(30) < 29, np.arange(30) % 9, np.nan)
    return fm


def test_filters_and_means_agree_with_pandas_and_keep_the_columns(fm):
    table = fm.to_pandas(rows=True).query("label > 0 and subject != '0'")
    means = fm.query("label > 0 and subject != '0'").mean_by("subject", "label")
    expected = table.groupby(["subject", "label"], sort=False)[fm.columns["name"].tolist()].mean()
    np.testing.assert_allclose(means.values, expected)
    assert means.columns.equals(fm.columns)
    assert list(zip(means.rows["subject"], means.labels, strict=True)) == expected.index.tolist()
    assert means.rows["n_windows"].eq(2).all()
    for wrong in ("subject != 1", "subject not in ['0', '01']", "trial <= '3'"):
        with pytest.raises(ValueError, match=r"(?i)ids are text"):
            fm.query(wrong)


def test_each_value_has_its_place_in_the_long_table_and_the_array(fm):
    shuffled = fm[:, np.random.default_rng(0).permutation(40)]
    value = fm.select(band="beta", channel="T7").values[4, 0]
    long = shuffled.to_long().query("trial == '5' and band == 'beta' and channel == 'T7'")
    assert long["value"].tolist() == [value]
    assert (
        shuffled.to_array()[4, shuffled.bands.index("beta"), shuffled.channels.index("T7")] == value
    )
    with pytest.raises(ValueError, match="no column for gamma at O2"):
        fm[:, :-1].to_array()
    with pytest.raises(ValueError, match="keep one feature"):
        ep.extract(noise(2, 2, 256), "de,psd", sfreq=128).to_array()


def test_matlab_counts_from_one_and_numpy_from_zero(fm, tmp_path):
    fm.save(tmp_path / "f.mat")
    fm.save(tmp_path / "f.npz")
    for content, first in (
        (loadmat(tmp_path / "f.mat", squeeze_me=True), 1),
        (dict(np.load(tmp_path / "f.npz")), 0),
    ):
        np.testing.assert_array_equal(content["values"], fm.values)
        assert (
            content["bands"][content["band_index"] - first].tolist() == np.repeat(BANDS, 8).tolist()
        )
        assert content["channels"][content["channel_index"] - first].tolist() == CHANNELS * 5
        assert content["subject"].tolist() == fm.rows["subject"].tolist()
        np.testing.assert_array_equal(content["mood__1_9_"], fm.rows["mood (1-9)"])


def test_a_notebook_shows_a_corner_with_its_text_escaped(fm):
    fm.rows["label"] = "<b>"
    assert "<th>de:delta@Fp1</th>" in fm._repr_html_()
    assert "<b>" not in fm._repr_html_()
