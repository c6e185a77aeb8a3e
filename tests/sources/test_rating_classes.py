import numpy as np
import pytest

import eegpipe as ep
from tests.helpers import cli, noise

VALENCE, AROUSAL = [1, 3, 5, 6, 7, 9], [9, 2, 6, 5, 8, np.nan]


def rated(n_subjects=1):
    rows = {"valence": VALENCE * n_subjects, "arousal": AROUSAL * n_subjects}
    n = 6 * n_subjects
    rows |= {"vigour": rows["arousal"], "trial": np.arange(n) % 6, "subject": np.arange(n) // 6}
    return ep.FeatureMatrix(noise(n, 3), rows=rows)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ({"target": "valence,arousal", "threshold": 5}, "LVHA LVLA LVHA HVLA HVHA None"),
        (
            {"target": ["Valence", "arousal"], "threshold": "median"},
            "LVHA LVLA LVLA HVLA HVHA None",
        ),
        (
            {"target": "valence, arousal", "threshold": {"valence": 2, "arousal": 8}},
            "LVHA HVLA HVLA HVLA HVLA None",
        ),
        ({"target": "valence,arousal", "threshold": (3, 6)}, "LVHA LVLA MVMA MVMA HVHA None"),
        ({"target": "valence", "threshold": "3,6"}, "low low middle middle high high"),
        (
            {"target": "valence", "threshold": [3, 6], "threshold_is_high": True},
            "low middle middle high high high",
        ),
    ],
)
def test_quadrants_and_three_levels(labels, expected):
    found = ep.Study(rated(), labels=labels).extract().rows["label"]
    assert found.fillna("None").tolist() == expected.split()


def test_targets_with_one_initial_are_spelled_out():
    labels = ep.Study(rated(), labels={"target": "valence,vigour", "threshold": 5}).extract().labels
    assert labels[0] == "low valence, high vigour"


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ({"target": "valence,arousal"}, "need --threshold"),
        ({"target": "valence,arousal", "regression": True}, "name one of them"),
        ({"target": "valence,arousl", "threshold": 5}, "Unknown label column 'arousl'"),
        ({"target": "valence", "threshold": "6,3"}, "a lower and then a higher number"),
        ({"target": "valence", "threshold": {"arousal": 5}}, "and not valence"),
    ],
)
def test_what_makes_no_classes_is_refused(labels, cause):
    with pytest.raises(ep.EegpipeError, match=cause):
        ep.Study(rated(), labels=labels).extract()


@pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")
def test_a_pipeline_keeps_the_median_of_each_rating_and_the_report_says_them(tmp_path):
    rated(4).save(path := tmp_path / "f.parquet")
    flags = ["--target", "valence,arousal", "--threshold", "median", "--model", "lsr", "--jobs", 1]
    assert cli("train", path, *flags, "--out", tmp_path / "m.eegpipe").exit_code == 0
    new = ep.Predictor.load(tmp_path / "m.eegpipe").predict(rated()[3:5])
    assert new["label"].tolist() == ["HVLA", "HVHA"]
    assert cli("evaluate", path, *flags, "--out", tmp_path / "out").exit_code == 0
    assert "above 5.5 for valence and 6 for arousal" in (tmp_path / "out/report.html").read_text()
