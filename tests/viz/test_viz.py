import functools
import os
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import eegpipe as ep
from eegpipe import viz
from tests.helpers import planted

NASTY = "<script>document.title='x'</script>$\\"
PROBE = """<iframe id="page" src="report.html" width="1000" height="800"></iframe><script>
onload = () => { const d = page.contentDocument; document.body.textContent = JSON.stringify(
  [d.images.length, [...d.images].filter(i => i.naturalWidth > 100).length, d.scripts.length,
   d.documentElement.scrollWidth <= 1000, d.querySelector("h1").textContent]) }</script>"""


@pytest.fixture(scope="module")
def result():
    fm, y = planted()
    fm.rows["label"] = np.array(["calm", "fear", NASTY])[y]
    return ep.evaluate(fm, model=["gfil", "mrmr+lsr", "knn"], n_features=[2, 8], n_jobs=1)


@pytest.mark.parametrize("name", [name for name in viz.__all__ if name.startswith("plot")])
def test_each_plot_takes_axes_and_returns_the_figure(result, name):
    figure = Figure()
    if name in ("plot_ratings", "plot_subsets"):
        options = {"regression": True, "model": "ridge", "subsets": "band", "n_jobs": 1}
        result = ep.evaluate(planted(60)[0], **options)
    if name == "plot_controls":
        controls = {"control": ["eyes"], "balanced_accuracy": 0.4, "low": None, "high": None}
        result = replace(result, controls=pd.DataFrame(controls))
    if name == "plot_personalization":
        curve = {"trials": [0, 1], "balanced_accuracy": 0.4, "low": 0.3, "high": 0.5, "seconds": 9}
        result = replace(result, personalization=pd.DataFrame(curve))
    plot = getattr(viz, name)
    if name == "plot_sweep":
        options = {"model": "lsr", "params": {"lsr": {"alpha": [1, 10]}}, "n_jobs": 1}
        result = ep.evaluate(planted(60)[0], optimistic=True, **options)
        plot = functools.partial(plot, setting="alpha")
    assert plot(result, ax=figure.subplots()) is figure
    own = plot(result)
    own.canvas.draw()
    assert own.axes[0].has_data()
    pyplot.close(own)


def test_the_pictures_point_at_what_was_planted(result):
    bands, scalp, own = (Figure().subplots() for _ in range(3))
    viz.plot_importance(result, by="band", ax=bands)
    viz.plot_importance(result, by="channel", ax=scalp)
    viz.plot_importance(result, by="channel", label="calm", ax=own)
    assert bands.get_yticklabels()[0].get_text() == "gamma"
    assert {text.get_text(): text.xy[0] > 0 for text in scalp.texts} == {"T7": False, "T8": True}
    assert own.texts[0].get_text() == "T7"


@pytest.mark.slow
def test_the_report_in_a_real_browser(result, tmp_path):
    browser = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if browser is None:
        pytest.skip("Chromium is not installed")
    viz.write_report(result, tmp_path / "report.html")
    assert not re.search(r'(src|href)="(?!data:|#)', (tmp_path / "report.html").read_text())
    (tmp_path / "probe.html").write_text(PROBE)
    flags = """--headless --disable-gpu --disable-quic --no-first-run
    --disable-background-networking --disable-component-update --disable-sync
    --allow-file-access-from-files --dump-dom""".split()
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *flags,
        f"--user-data-dir={tmp_path / 'profile'}",
        (tmp_path / "probe.html").as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=90, check=True).stdout
    score = f"{100 * result.summary['balanced_accuracy']:.1f}%"
    assert f'[11,11,0,true,"{score} balanced accuracy, where chance is 33.3%"]' in shown


@pytest.mark.parametrize("plot", [viz.plot_roc, viz.plot_reliability, viz.plot_subjects])
def test_an_unknown_method_is_named(result, plot):
    with pytest.raises(ValueError, match=r"'gfl'.*gfil"):
        plot(result, method="gfl", ax=Figure().subplots())


def test_no_reliability_is_drawn_without_probabilities():
    result = ep.evaluate(planted(60)[0], model="lsr", probabilities=False, n_jobs=1)
    with pytest.raises(ValueError, match="no probabilities"):
        viz.plot_reliability(result, ax=Figure().subplots())
    with pytest.raises(ValueError, match="'bands'"):
        result.leading("bands")
