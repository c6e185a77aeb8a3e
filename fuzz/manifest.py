"""Fuzz the readers of manifests and ratings. An input is the content of the file.

Run: python fuzz/manifest.py -max_total_time=600
"""

import io
import sys
import tempfile
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import atheris
import pandas as pd

from eegpipe.core.design.rows import complete_rows
from eegpipe.runtime.errors import EegpipeError
from eegpipe.runtime.notices import collect_notices

with atheris.instrument_imports(include=["eegpipe.io"]):
    from eegpipe.io.manifests.manifest import is_manifest, read_manifest
    from eegpipe.io.manifests.ratings import join_ratings, read_ratings

TEXT = """My study
path,subject,session,trial,label,start,stop,baseline_start,baseline_stop,sfreq,valence
a.edf,01,1,1,sad,0.5,10,0,0.5,128,7.25
~/a.edf,sub-2,1,2,-1,10,20,,,,n/a
"""
ROWS = complete_rows(
    pd.DataFrame({"recording": list("aab"), "subject": ["1", "1", "02"], "trial": [1, 2, 2]})
)


def seeds() -> list[bytes]:
    workbook = io.BytesIO()
    pd.read_csv(io.StringIO(TEXT), skiprows=1).to_excel(workbook, index=False)
    semicolons = TEXT.replace(",", ";").replace(".5", ",5")
    short = b'Participant\tTrial No\t"v"\nP1\t1\t3\nP2\t2\t4\n'
    return [TEXT.encode(), semicolons.encode("utf-16"), short, workbook.getvalue()]


def parse(path: Path, data: bytes) -> None:
    path.write_bytes(data)
    with collect_notices():
        is_manifest(path)
        with suppress(EegpipeError):
            read_manifest(path)
        with suppress(EegpipeError):
            assert len(join_ratings(ROWS, read_ratings(path))) == len(ROWS)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as corpus, tempfile.TemporaryDirectory() as scratch:
        for number, seed in enumerate(seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        arguments = [sys.argv[0], corpus, "-timeout=10", *sys.argv[1:]]
        atheris.Setup(arguments, partial(parse, Path(scratch, "study.csv")))
        atheris.Fuzz()
