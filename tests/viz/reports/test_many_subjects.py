"""Both reports stay readable with a hundred subjects."""

from itertools import pairwise

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import eegpipe as ep
from eegpipe.batch.quality import Facts, Outcome, quality_table
from eegpipe.runtime.notices import Notice, NoticeKind
from eegpipe.viz.reports.quality import quality_rows, write_quality_report
from tests.helpers import grid, noise


@pytest.mark.parametrize("n_subjects", [30, 100])
def test_no_names_of_subjects_overlap(n_subjects):
    subject, label = np.arange(4 * n_subjects) // 4, np.arange(4 * n_subjects) % 2
    fm = grid(noise(len(label), 40), subject=[f"sub-{s:03d}" for s in subject], label=label)
    result = ep.evaluate(fm, model="lsr", probabilities=False, n_jobs=1)
    figure = Figure(figsize=(4.6, 3), layout="constrained")
    ax = figure.subplots()
    ep.viz.plot_subjects(result, ax=ax)
    FigureCanvasAgg(figure).draw()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    heights = [bar.get_height() for bar in ax.patches]
    assert not any(a.overlaps(b) for a, b in pairwise(boxes))
    assert len(heights) == n_subjects
    assert len(boxes) == n_subjects or heights == sorted(heights)


def test_the_recordings_that_need_a_look_come_first_with_their_reasons(tmp_path):
    def outcome(number, notes=(), error=None, **facts):
        usual = {"duration": 60, "eeg_channels": 32, "removed_components": 2, "windows": 15}
        notes = ["its unit was inferred.", *notes]
        notices = [Notice(NoticeKind.OTHER, n) if isinstance(n, str) else n for n in notes]
        return Outcome(f"r{number:03d}.edf", error, notices=notices, facts=Facts(**usual | facts))

    outcomes = [outcome(number) for number in range(100)]
    outcomes[10] = outcome(
        10, [Notice(NoticeKind.INTERPOLATED, "worded in any way.")], bad_channels="Cz (flat)"
    )
    outcomes[20] = outcome(20, bad_channels="; ".join(f"E{k} (flat)" for k in range(4)))
    outcomes[30] = outcome(30, dropped_share=0.4)
    outcomes[40] = outcome(40, removed_components=9)
    outcomes[50] = outcome(50, ["ICA was skipped: 3.0 s of usable data are too little."])
    outcomes[99] = outcome(99, error="It is cut short.")
    quality = quality_table(outcomes)
    assert {r["number"] - 1: r["concerns"] for r in quality_rows(quality) if r["concerns"]} == {
        20: ["4 of 32 channels are bad."],
        30: ["40% of its windows were dropped."],
        40: ["9 components were removed, far more than usual."],
        50: ["ICA was skipped: 3.0 s of usable data are too little."],
        99: ["Failed. It is cut short."],
    }
    write_quality_report(tmp_path / "report.html", quality, [None] * 100)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    order = ["5 of 100 need a look", "r099", "r020", "<details><summary>The other 95", "r000"]
    assert sorted(order, key=page.index) == order
