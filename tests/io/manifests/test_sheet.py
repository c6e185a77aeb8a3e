import zipfile

import openpyxl
import pandas as pd

from eegpipe.io.manifests.manifest import read_manifest
from eegpipe.io.manifests.sheet import read_sheet


def test_an_xlsx_manifest(tmp_path):
    book = openpyxl.Workbook()
    for row in (["My study"], [], ["Path", "Subject", "Label", "Stop"], ["a.edf", 7, -1, 2.5]):
        book.active.append(row)
    book.active["B4"].number_format = "000"
    book.save(tmp_path / "study.xlsx")
    (tmp_path / "study.csv").write_text("path,subject,label,stop\na.edf,007,-1,2.5\n")
    assert read_manifest(tmp_path / "study.xlsx") == read_manifest(tmp_path / "study.csv")


def test_a_workbook_is_read_past_the_range_that_it_states(tmp_path):
    pd.DataFrame({"path": list("abc")}).to_excel(tmp_path / "whole.xlsx", index=False)
    with (
        zipfile.ZipFile(tmp_path / "whole.xlsx") as old,
        zipfile.ZipFile(tmp_path / "s.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'ref="A1:A4"', b'ref="A1:A2"'))
    assert len(read_sheet(tmp_path / "s.xlsx", required=["path"]).rows) == 3
