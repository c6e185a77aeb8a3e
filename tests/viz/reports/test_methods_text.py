"""The methods paragraph says what was done, and nothing that was not."""

import html
import inspect
import re
import shutil

import pytest

import eegpipe as ep
from eegpipe.features.registry import built_in
from eegpipe.viz.reports import methods_text, methods_text_cleaning
from eegpipe.viz.reports.references import REFERENCES, cited_in
from tests.helpers import CHANNELS, planted


def paragraph(manifest, **settings):
    study = ep.Study(manifest, data={"channels": CHANNELS}, jobs=1, **settings)
    return methods_text.methods_paragraph(study.evaluate().summary, study.quality)


def test_the_defaults(manifest):
    text = paragraph(manifest)
    for words in (
        "The simulated EEG",
        "8 channels at 128 Hz",
        "high-pass at 1 Hz, low-pass at 45 Hz and notches at 50 and 60 Hz",
        "average of the good channels",
        "for eye movements and blinks, by",
        "windows of 4 s without overlap",
        "beta 13–30 and gamma 30–45 Hz",
        "tangent space",
        "training data alone",
        "3 test subjects",
    ):
        assert words in text
    assert not re.search("Hyperparameters|smooth|leaks|\\[", text)


def test_other_settings(manifest):
    text = paragraph(
        manifest,
        preprocess={"ica": False, "reference": ["O1", "O2"], "notch": 50, "l_freq": 2},
        features={"names": "de,hoc", "window": 2, "step": 1, "smooth": "causal-lds"},
        labels={"target": "valence", "threshold": 5},
        model={"name": "gfil+svm", "n_features": [2, 4], "adapt": True, "rebalance": False},
    )
    for words in (
        "high-pass at 2 Hz, low-pass at 45 Hz and notch at 50 Hz",
        "referenced to O1 and O2",
        "windows of 2 s, one every 1 s",
        "a causal Kalman smoother smoothed them over 5 windows",
        "selection of 2 or 4 features by GFIL (Peng et al. 2022), then a linear support vector",
        "Hyperparameters",
        "valence above 5 were labelled high",
        "could use the test data without its labels",
    ):
        assert words in text
    assert not re.search("component|Wiener|tangent|training data alone", text)


def in_report(path):
    return html.unescape(re.search(r'id="methods".*', path.read_text(encoding="utf-8"))[0])


@pytest.mark.filterwarnings("ignore::eegpipe.EegpipeWarning")
@pytest.mark.slow
def test_a_cleaned_folder_keeps_what_could_not_be_done_and_who_failed(manifest, tmp_path):
    folder = shutil.copytree(manifest.parent, tmp_path / "raw")
    (folder / "s02_2.bdf").write_bytes(b"nothing")
    without_forehead = {"channels": "C3 C4 P3 P4 O1 O2 T7 T8".split()}
    ep.Study(folder, data=without_forehead, jobs=1).preprocess(tmp_path / "cleaned")
    ep.Study(tmp_path / "cleaned", model={"name": "lsr"}, jobs=1).evaluate(tmp_path / "out")
    text = in_report(tmp_path / "out/report.html")
    assert "We excluded 1 recording" in text
    assert "No artefacts were removed" in text
    assert "Wiener" not in text
    assert "s02_2.bdf" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:.*not every artefact")
def test_only_what_was_looked_for_and_found_is_claimed(manifest):
    cleaning = {"artifacts": "eye,muscle,heart", "h_freq": 30, "resample": 100}
    text = paragraph(manifest, preprocess=cleaning, model={"name": "lsr"})
    assert "for eye movements and blinks and heartbeats," in text
    assert "100 Hz, after resampling from 128 Hz" in text
    assert not re.search("muscle|mean heartbeat", text)


def test_parts_of_the_features_and_the_folds_are_given(simulated):
    result = ep.evaluate(
        simulated.select(channel=["T7", "T8"]),
        model=["lsr:beta/gamma", "pca+knn"],
        n_features=3,
        protocol="cross-trial",
        n_jobs=1,
    )
    text = methods_text.methods_paragraph(result.summary)
    for words in (
        "10 features were differential entropy (Duan et al. 2013), at T7 and T8",
        "on the features of beta and gamma alone",
        "selection of 3 principal components, then nearest neighbours",
        "up to 5 folds",
        "Wilcoxon's test",
    ):
        assert words in text


@pytest.mark.slow
def test_the_report_asks_for_what_it_cannot_know_and_lists_what_it_cites(tmp_path):
    ep.viz.write_report(ep.evaluate(planted(60)[0], model="gfil", n_jobs=1), tmp_path / "r.html")
    page = html.unescape((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert "[Say how the signals were cleaned" in page
    assert "doi:10.1109/TCDS.2021.3082803" in page
    assert "Perrin" not in page


def test_every_feature_has_words_and_every_citation_its_reference():
    assert set(methods_text._FEATURES) == set(built_in())
    source = inspect.getsource(methods_text) + inspect.getsource(methods_text_cleaning)
    cited = set(re.findall(r"[A-Z]\w+(?: et al\.| and [A-Z]\w+)? (?:19|20)\d\d", source))
    assert cited == set(REFERENCES)


@pytest.mark.parametrize(("words", "year"), [("Li et al. 2019", 2019), ("Hjorth 1970", 1970)])
def test_a_citation_finds_its_own_reference_alone(words, year):
    (entry,) = cited_in(f"as before ({words})")
    assert re.match(rf"{words.split()[0]}, .*\({year}\)", entry)
