"""A file of positions gives the same head, however it was saved."""

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import eegpipe as ep
from eegpipe.core.positions import standard_positions
from tests.helpers import make_raw, noise

SITES = "Fp1 Fp2 F7 F8 Fz T7 T8 C3 C4 Pz O1 O2".split()
TRUE = standard_positions(SITES)


def table_of(points, names=SITES):
    return pd.DataFrame(points, pd.Index(names, name="name"), list("xyz")).reset_index()


def read_with(path, names=SITES):
    raw = ep.read(make_raw(noise(len(names), 256), names=names), montage=path)
    return np.array([channel["loc"][:3] for channel in raw.info["chs"]])


@pytest.mark.parametrize(
    "text_of",
    [
        lambda t: t.to_csv(index=False) + "\n\nVEOG,n/a,n/a,n/a\nECG,0,0,0\n",
        lambda t: "Cap of 2024\n\n" + t.to_csv(index=False, sep=";", decimal=","),
        lambda t: t[["z", "y", "x", "name"]].to_csv(index=False, sep="\t"),
        lambda t: t.to_csv(index=False, header=False),
        lambda t: t.to_string(index=False, float_format="%.6f"),
        lambda t: t[["x", "y", "z", "name"]].to_csv(header=False, sep=" "),
        lambda t: t.set_index("name").rename_axis(None).to_csv(),
        lambda t: t.set_axis(["Label", "X (m)", "Y (m)", "Z (m)"], axis=1).to_csv(),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_any_form_of_the_table(tmp_path, text_of, encoding):
    (tmp_path / "cap.txt").write_text(text_of(table_of(TRUE)), encoding=encoding)
    np.testing.assert_allclose(read_with(tmp_path / "cap.txt"), TRUE, atol=1e-6)


@pytest.mark.parametrize(
    ("change", "within"),
    [
        (lambda p: 1000 * p, 1e-6),
        (lambda p: 100 * p[:, [1, 0, 2]] * [1, -1, 1], 1e-6),
        (lambda p: p * [-1, 1, 1], 1e-6),
        (lambda p: (p - [0, 0, 0.04]) / 0.0254, 1e-6),
        (lambda p: Rotation.from_euler("xz", [50, 130], degrees=True).apply(p) + 0.3, 0.002),
    ],
    ids=["mm", "EEGLAB's axes", "mirrored", "inches from the centre", "a digitiser's frame"],
)
def test_any_unit_and_axes(tmp_path, change, within):
    table_of(change(TRUE)).to_excel(tmp_path / "cap.xlsx", index=False)
    np.testing.assert_allclose(read_with(tmp_path / "cap.xlsx"), TRUE, atol=within)


def test_electrodes_with_names_of_the_labs_own_go_by_the_landmarks(tmp_path):
    names = [f"Lab{k}" for k in range(len(SITES))]
    points = np.vstack([TRUE, [(0, 0.1, 0), (-0.08, 0, 0), (0.08, 0, 0)]])[:, [1, 0, 2]] * [
        1,
        -1,
        1,
    ]
    table = table_of(1000 * points, [*names, "Nasion", "LPA", "RPA"])
    table.to_csv(tmp_path / "cap.csv", index=False)
    np.testing.assert_allclose(read_with(tmp_path / "cap.csv", names), TRUE, atol=1e-6)
    table[:-3].to_csv(tmp_path / "cap.csv", index=False)
    with pytest.warns(ep.EegpipeWarning, match="axes do not seem"):
        read_with(tmp_path / "cap.csv", names)


@pytest.mark.parametrize("header", ["# name x y z", "Channel Electrode x y z"])
def test_a_header_that_is_a_comment_or_counts_the_channels(tmp_path, header):
    rows = [[k + 1] * ("#" not in header) + [SITES[k], *TRUE[k]] for k in range(len(SITES))]
    (tmp_path / "cap.txt").write_text("\n".join([header, *(" ".join(map(str, r)) for r in rows)]))
    np.testing.assert_allclose(read_with(tmp_path / "cap.txt"), TRUE, atol=1e-6)


def test_three_positions_in_millimetres(tmp_path):
    table_of(1000 * TRUE)[:3].to_csv(tmp_path / "cap.csv", index=False)
    np.testing.assert_allclose(read_with(tmp_path / "cap.csv", SITES[:3]), TRUE[:3], atol=1e-6)


def test_landmarks_do_not_excuse_names_that_have_slipped(tmp_path):
    points = np.vstack([TRUE, [(0, 0.1, 0), (-0.08, 0, 0), (0.08, 0, 0)]])
    table_of(points, [*np.roll(SITES, 3), "Nz", "LPA", "RPA"]).to_csv(tmp_path / "cap.csv")
    with pytest.raises(ep.EegpipeError, match="names have slipped"):
        read_with(tmp_path / "cap.csv")


def test_angles_agree_with_mne(tmp_path):
    (path := tmp_path / "cap.txt").write_text(
        "Site Theta Phi\nFp1 -90 -72\nFp2 90 72\nT7 -90 0\nT8 90 0\nCz 0 0\nOz 90 -90\n"
    )
    theirs = mne.channels.read_custom_montage(path).get_positions()["ch_pos"]
    gaps = read_with(path, list(theirs)) - list(theirs.values())
    np.testing.assert_allclose(gaps, [gaps[0]] * 6, atol=1e-6)  # but for the origin


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.assign(name=np.roll(SITES, 3)), "names have slipped"),
        (lambda t: t.drop(columns="z"), "columns x, y and z"),
        (lambda t: pd.concat([t, t[:1]]), "Fp1 twice"),
        (lambda t: t.assign(y=[None, *t["y"][1:]]), "line 2: lacks a coordinate"),
    ],
)
def test_a_table_that_cannot_be_right_is_refused(tmp_path, change, cause):
    change(table_of(TRUE)).to_csv(tmp_path / "cap.csv", index=False)
    with pytest.raises(ep.EegpipeError, match=cause):
        read_with(tmp_path / "cap.csv")


def test_lettered_inputs_keep_their_places_if_one_is_set_aside():
    names = [f"{bundle}{k}" for bundle in "ABCD" for k in range(1, 33)]
    whole, part = (
        ep.read(make_raw(noise(128, 256), names=names), types=types).info["chs"][names.index("C3")]
        for types in ({}, {"A3": "misc"})
    )
    np.testing.assert_array_equal(part["loc"][:3], whole["loc"][:3])


def test_a_pipeline_finds_its_file_from_elsewhere_and_after_a_move(tmp_path, monkeypatch):
    (first := tmp_path / "first").mkdir()
    table_of(TRUE).to_csv(first / "cap.csv", index=False)
    raw = make_raw(noise(len(SITES), 128 * 16), names=SITES)
    raw.set_annotations(mne.Annotations([0, 4, 8, 12], 4, list("abba")))
    monkeypatch.chdir(first)
    settings = {"preprocess": {"ica": False}, "model": {"name": "lsr"}}
    predictor = ep.Study(raw, data={"montage": "cap.csv"}, **settings).train()
    monkeypatch.chdir(tmp_path)
    assert len(predictor.predict(raw)) == 4
    monkeypatch.chdir(first.rename(tmp_path / "second"))
    assert len(predictor.predict(raw)) == 4
