import pickle
from dataclasses import asdict

import pytest

import eegpipe as ep
from eegpipe.io.outputs.quality_notes import note_cells, notices_in
from eegpipe.runtime.notices import Notice, NoticeKind, notify

FLAT = Notice(NoticeKind.INTERPOLATED, "Cz was rebuilt. It was flat.", "s1.edf", ("Cz",))


def test_a_warning_carries_its_notice_also_to_another_process():
    with pytest.warns(ep.EegpipeWarning, match=r"^s1\.edf: Cz was rebuilt") as seen:
        notify(FLAT)
    assert pickle.loads(pickle.dumps(seen[0].message)).notice == FLAT
    assert Notice.from_dict(asdict(FLAT)) == FLAT


def test_the_quality_table_keeps_each_notice_whole_with_its_kind():
    notices = [Notice(FLAT.kind, FLAT.text), Notice(NoticeKind.OTHER, "interpolated by hand. No.")]
    assert notices_in(note_cells(notices)) == notices


def test_a_table_without_kinds_is_read_by_its_sentences():
    old = {"notes": "interpolated Cz (flat) from the other channels. Its unit was inferred."}
    assert [notice.kind for notice in notices_in(old)] == ["interpolated", "other"]
