import openpyxl
import pandas as pd
import pytest

import eegpipe as ep
from eegpipe.core.design.rows import complete_rows
from eegpipe.io.manifests.ratings import join_ratings, read_ratings

TEXT = "subject,trial,valence\n2,1,3\n1,2,n/a\n1,1,7.5\n"


def joined(tmp_path, text, encoding="utf-8", name="r.csv", **rows):
    if text:
        (tmp_path / name).write_bytes(text.encode(encoding))
    rows = {"subject": ["01", "01", "02"], "trial": [1, 2, 1], "recording": list("aab")} | rows
    table = join_ratings(complete_rows(pd.DataFrame(rows)), read_ratings(tmp_path / name))
    return table.iloc[:, -1].fillna(0).tolist()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "utf-8-sig"),
        (TEXT.replace(",", "\t").upper(), "utf-16"),
        (TEXT.replace(",", ";").replace(".", ","), "utf-8"),
        ("Subject, and ratings\n\n" + TEXT.replace("\n", "\r\n,,\r\n"), "utf-8"),
        (TEXT.replace("subject,trial", "Participant ID,Trial No."), "utf-8"),
        (TEXT.replace("\n1", "\nsub-001").replace("\n2", "\nSUB-2"), "utf-8"),
        (TEXT.replace("\n1", "\nP1").replace("\n2", "\nP2").replace("n/a", "NA"), "utf-8"),
    ],
)
def test_however_it_was_saved_it_joins_the_same(tmp_path, text, encoding):
    assert joined(tmp_path, text, encoding) == [7.5, 0, 3]


def test_workbooks_and_text_that_is_called_one(tmp_path):
    book = openpyxl.Workbook()
    page = book.create_sheet()
    for row in (["SAM"], ["Subject", "Trial", "V"], [1.0, 1, 7.5], [1, 2, None], [2, 1, 3]):
        page.append(row)
    book.save(tmp_path / "r.xlsx")
    assert (
        joined(tmp_path, "", name="r.xlsx") == joined(tmp_path, TEXT, name="r.xls") == [7.5, 0, 3]
    )


def test_what_is_left_over_on_either_side_is_named(tmp_path):
    with pytest.warns(ep.EegpipeWarning) as said:
        assert joined(tmp_path, TEXT.replace("2,1,3", "9,1,3")) == [7.5, 0, 0]
    assert "no row for subject 02 trial 1" in str(said[0].message)
    assert "subject 9 trial 1 (line 2)" in str(said[1].message)


@pytest.mark.parametrize("subjects", [["P1", "C1", "2"], ["01", "001", "2"], ["P1", "C3", "2"]])
def test_an_id_that_could_mean_another_is_not_matched(tmp_path, subjects):
    with pytest.warns(ep.EegpipeWarning):
        assert joined(tmp_path, "subject,v\n1,5\n2,6\n", subject=subjects) == [0, 0, 6]


def test_another_shared_column_tells_rows_apart(tmp_path):
    text = "subject,Video,v\n1,x,4\n1,y,5\n2,x,6\n"
    assert joined(tmp_path, text, video=list("yxx")) == [5, 4, 6]


@pytest.mark.parametrize(
    ("text", "rows", "message"),
    [
        (TEXT + "01,1,2\n", {}, "line 5: subject 01 trial 1 is rated on line 4 too"),
        (TEXT + ",3,2\n", {}, "line 5: the subject is empty"),
        ("name,v\n1,2\n", {}, "no line has a column named subject"),
        ("subject,v\nann,2\n", {}, "none of its rows matches.*ann.*01"),
        ("subject,session,v\n1,1,2\n1,2,3\n", {}, "by session, which the recordings do not"),
        (TEXT, {"subject": ""}, "by subject, which the recordings do not"),
        (TEXT, {"trial": 1, "recording": list("abc")}, "occurs in several recordings"),
    ],
)
def test_mistakes_are_named(tmp_path, text, rows, message):
    with pytest.raises(ValueError, match=f"r.csv.*{message}"):
        joined(tmp_path, text, **rows)
