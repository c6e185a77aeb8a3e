"""Labels from paths and from a ratings sheet, through every command."""

import shutil
import zipfile

import pandas as pd
import pytest

import eegpipe as ep
from eegpipe.core.design.rows import complete_rows
from eegpipe.core.settings.sections import Labels
from eegpipe.sources.inputs import resolve
from eegpipe.sources.labels import with_labels
from eegpipe.study.draft_manifest import guess_columns
from tests.helpers import cli, noise, write_edf
from tests.study.recordings import study

PATTERN = "{label}/{subject}_{session}.edf"
FILES = [
    ("eyes_open", "01", "1"),
    ("eyes_open", "02", "1"),
    ("shut", "01", "2"),
    ("shut", "02", "2"),
]
RATED = {"pattern": PATTERN, "target": "valence", "threshold": "median"}
IDS = ["subject", "session", "label"]


@pytest.fixture
def folder(tmp_path):
    for seed, (label, subject, session) in enumerate(FILES):
        write_edf(tmp_path / f"eeg/{label}/{subject}_{session}.edf", noise(8, 1024, seed=seed))
    (tmp_path / "sam.csv").write_text("subject,session,valence\n1,1,1\n1,2,2\n2,1,9\n2,2,4\n")
    return tmp_path / "eeg"


def per_file(fm, columns="label"):
    return fm.rows.drop_duplicates("recording")[columns].to_numpy().tolist()


def names(*inputs, **labels):
    settings = ep.Study(*inputs, labels=labels).settings
    return [recording.name for recording in resolve([], settings).recordings]


def test_a_pattern_gives_what_the_manifest_does(folder):
    by_pattern = study(folder, labels={"pattern": PATTERN}).extract()
    lines = [f"{k}/{s}_{n}.edf,{s},{n},{k}\n" for k, s, n in FILES]
    (folder / "study.csv").write_text("path,subject,session,label\n" + "".join(lines))
    pd.testing.assert_frame_equal(by_pattern.rows, study(folder).extract().rows)
    with pytest.warns(ep.EegpipeWarning, match="study.csv: is not used"):
        assert len(names(folder, pattern=PATTERN)) == 4
    with pytest.raises(ep.EegpipeError, match="is a manifest"):
        names(folder / "study.csv", pattern=PATTERN)


def test_files_that_do_not_match_are_named(folder):
    (folder / "pilot.edf").touch()
    with pytest.warns(ep.EegpipeWarning, match="pilot.edf left out"):
        assert len(names(folder, pattern=PATTERN)) == 4
    with pytest.raises(ep.EegpipeError, match=r"matches none.*eyes_open/01_1\.edf"):
        names(folder, pattern="{subject}.bdf")
    assert names(folder / "shut/01_2.edf", pattern=PATTERN) == ["01_2.edf"]


def test_cleaned_folders_and_feature_files_carry_and_take_labels(folder, tmp_path):
    labels = RATED | {"ratings": str(tmp_path / "sam.csv")}
    expected = [["01", "1", "low"], ["02", "1", "high"], ["01", "2", "low"], ["02", "2", "high"]]
    study(folder, labels=labels).preprocess(tmp_path / "rated")
    assert per_file(study(tmp_path / "rated").extract(), IDS) == expected
    assert per_file(study(tmp_path / "rated", labels=labels).extract(), IDS) == expected
    by_path = study(tmp_path / "rated", labels={"pattern": PATTERN}).extract()
    assert per_file(by_path) == [label for label, *_ in FILES]

    study(folder).extract(tmp_path / "plain.parquet")
    rated = ep.Study(tmp_path / "plain.parquet", labels=labels).extract(tmp_path / "f.parquet")
    assert per_file(rated, IDS) == expected
    own = ep.Study(tmp_path / "f.parquet", labels={"threshold": "subject-median"}).extract()
    assert per_file(own) == ["low", "high", "high", "low"]


@pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")
def test_a_pipeline_keeps_the_median_and_needs_neither_sheet_nor_pattern(folder, tmp_path):
    labels = RATED | {"ratings": str(tmp_path / "sam.csv")}
    study(folder, labels=labels).train(tmp_path / "m.eegpipe")
    header = zipfile.ZipFile(tmp_path / "m.eegpipe").read("pipeline.json").decode()
    assert not [text for text in ("sam.csv", "{label}", tmp_path.name) if text in header]
    (tmp_path / "sam.csv").unlink()
    shutil.copy(folder / "shut/01_2.edf", tmp_path / "new.edf")
    (tmp_path / "new.csv").write_text("path,valence\nnew.edf,3.5\n")
    table = ep.Predictor.load(tmp_path / "m.eegpipe").predict(tmp_path / "new.csv", jobs=1)
    assert set(table["label"]) == {"high"}


def test_a_median_counts_each_trial_once_and_says_where_it_splits_nothing():
    rows = pd.DataFrame({"recording": "a", "trial": [1, 1, 1, 1, 2, 3], "v": [1, 1, 1, 1, 5, 9]})
    _, rule = with_labels(complete_rows(rows), Labels(target="V", threshold="median"))
    assert rule.threshold == 5
    with pytest.warns(ep.EegpipeWarning, match="all low"):
        with_labels(complete_rows(rows.assign(v=3)), Labels(target="v", threshold="median"))
    with pytest.raises(ep.EegpipeError, match=r"is empty, where ratings are needed.*--target: v"):
        with_labels(complete_rows(rows), Labels(threshold=5))


@pytest.mark.parametrize("flags", [[], ["--pattern", PATTERN]])
def test_init_drafts_a_manifest_once(folder, tmp_path, flags):
    out = tmp_path / "work/study.toml"
    result = cli("init", folder, "--out", out, "--ratings", tmp_path / "sam.csv", *flags)
    assert "label: eyes_open, shut" in result.output
    assert 'ratings = "../sam.csv"' in out.read_text()
    settings = ep.Study(out).settings
    trials = [r.listed[0] for r in resolve([], settings).recordings]
    assert [(t.label, t.fields["subject"], t.fields["session"]) for t in trials] == FILES
    (tmp_path / "work/study.csv").write_text("mine")
    assert "exists already" in cli("init", folder, "--out", out.with_stem("other")).output
    assert (tmp_path / "work/study.csv").read_text() == "mine"


@pytest.mark.parametrize("mark", ["dataset_description.json", "study.csv", "s01.dat"])
def test_init_drafts_nothing_where_the_labels_are_known(folder, tmp_path, mark):
    (folder / mark).write_text("path\na.edf\n")
    assert cli("init", folder, "--out", tmp_path / "study.toml").exit_code == 0
    assert not (tmp_path / "study.csv").exists()


@pytest.mark.parametrize(
    ("template", "expected"),
    [
        ("{s}_{n}_{k}.edf", ["07", "2", "sad"]),
        ("raw/Sub-{s}/Day {n}/sub-{s}_task-{k}_eeg.bdf", ["07", "2", "sad"]),
        ("{k}/P{s}.csv", ["P07", "", "sad"]),
        ("S{s}/S{s}R{n}.edf", ["07", "", ""]),
        ("{name}-{k}.edf", ["cy", "", "sad"]),
    ],
)
def test_what_is_guessed_of_a_path(template, expected):
    people = {"03": "ann", "05": "bo", "07": "cy"}
    paths = {
        template.format(s=s, n=n, k=k, name=name): None
        for s, name in people.items()
        for n in "12"
        for k in ("glad", "sad")
    }
    assert guess_columns(list(paths))[IDS].iloc[-1].tolist() == expected


def test_a_session_may_have_the_number_of_its_subject():
    guessed = guess_columns([f"{s}/{s}_{n}.edf" for s in "12" for n in "12"])
    assert (guessed["subject"] + guessed["session"]).tolist() == ["11", "12", "21", "22"]


def test_arrays_count_only_where_there_is_nothing_better(tmp_path):
    (tmp_path / "a.npy").write_bytes(bytes(1000))
    (tmp_path / "notes.txt").write_text("calm")
    assert names(tmp_path) == ["a.npy"]
    (tmp_path / "b.edf").touch()
    assert names(tmp_path) == ["b.edf"]
    with pytest.raises(ValueError, match=r"c\.npy: there is no such file"):
        names(tmp_path / "c.npy")
