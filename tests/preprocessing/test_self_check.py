"""The figures that cleaning gives of itself, against what was put in."""

import numpy as np
import pandas as pd
import pytest

import eegpipe as ep
from tests.helpers import CAP, cli, head, make_raw, scalp_noise, tone
from tests.study.recordings import save


def check_of(raw, **settings):
    return ep.history(ep.preprocess(raw, n_jobs=1, **settings))["preprocess"]["check"]


def humming():
    return make_raw(scalp_noise() + np.outer(np.arange(19) % 3, tone(50, 9, seconds=24)), 200, CAP)


def test_the_hum_that_is_left_is_its_share_of_the_power():
    with_hum, without = (ep.preprocess(humming(), ica=False, notch=n) for n in (None, 50))
    share = 1 - without.get_data().var() / with_hum.get_data().var()
    assert ep.history(with_hum)["preprocess"]["check"]["hum_left"] == pytest.approx(share, rel=0.2)
    assert check_of(humming(), ica=False)["hum_left"] < 0.001


def test_hum_in_a_part_of_the_recording_counts():
    x = humming().get_data(units="uV")
    x[:, :3400] = scalp_noise()[:, :3400]
    assert check_of(make_raw(x, 200, CAP), ica=False, notch=None)["hum_left"] > 0.02


def test_blinks_are_counted_and_are_left_only_without_ica():
    x, time = scalp_noise(), np.arange(24 * 200) / 200
    x[:2] += 200 * np.sin(np.pi * time / 2) ** 40
    kept = check_of(make_raw(x, 200, CAP), ica=False)
    assert (kept["blinks"], kept["blinks_left"], set(kept["lost"].values())) == (12, 1, {0})
    removed = check_of(head())
    assert removed["blinks_left"] < 0.15
    assert max(removed["lost"].values()) < 0.1


def test_a_band_outside_the_filter_and_blinks_without_a_forehead_have_no_figure():
    check = check_of(make_raw(scalp_noise()[7:], 200, CAP[7:]), ica=False, h_freq=25)
    assert (check["blinks"], check["lost"]["gamma"], check["lost"]["beta"]) == (None, None, 0)


def test_what_is_left_or_lost_is_flagged_in_the_table_and_at_the_top_of_the_report(tmp_path):
    alpha = scalp_noise() + np.outer(np.arange(19) > 14, tone(10, 30, seconds=24))
    made = {"hum": humming(), "alpha": make_raw(alpha, 200, CAP)}
    made["sound"] = make_raw(scalp_noise(), 200, CAP)
    paths = [save(raw, tmp_path / f"{name}_raw.fif") for name, raw in made.items()]
    run = ["preprocess", *paths, "--out", tmp_path / "c", "--notch", "none", "--jobs", 1]
    cli(*run)
    choices = pd.read_csv(tmp_path / "c/choices.csv", dtype=str)
    choices.loc[1, "components"] = "ICA000"  # the largest, which is the alpha rhythm
    choices.to_csv(tmp_path / "c/choices.csv", index=False)
    assert "In 2, too much is left or was lost" in cli(*run).stdout

    quality = pd.read_csv(tmp_path / "c/quality.csv", keep_default_na=False)
    assert "Mains hum is left" in quality["flags"][0]
    assert (quality["lost_alpha"][1] > 0.8, quality["flags"][2]) == (True, "")
    top = (tmp_path / "c/report.html").read_text().partition("Each recording")[0]
    assert "2 of 3 need a look" in top
    assert "of alpha" in top
