import numpy as np
import pandas as pd

import eegpipe as ep
from eegpipe.batch import cached_features
from tests.helpers import make_raw, noise


def test_the_cache_gives_back_what_a_feature_file_does(tmp_path):
    trials = [ep.Trial(0, 8, "007"), ep.Trial(8, 16, None)]
    fm = ep.extract(make_raw(noise(8, 128 * 16)), ["de", "dasm", "hjorth"], trials=trials)
    fm.rows["rating"] = [1.5, 1.5, np.nan, np.nan]
    fm.save(tmp_path / "f.parquet")
    cached_features.write(fm, tmp_path / "f.arrow")
    ours = cached_features.read(tmp_path / "f.arrow")
    expected = ep.FeatureMatrix.load(tmp_path / "f.parquet")
    np.testing.assert_array_equal(ours.values, fm.values)
    pd.testing.assert_frame_equal(ours.rows, expected.rows)
    pd.testing.assert_frame_equal(ours.columns, expected.columns)
    assert (ours.info, ours.provenance) == (expected.info, expected.provenance)
