"""Fuzz the pattern parser, and the guessing of `init`. An input is a pattern, then paths, by line.

Run: python fuzz/pattern.py -max_total_time=600
"""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris

from eegpipe.runtime.errors import EegpipeError
from eegpipe.runtime.notices import collect_notices

with atheris.instrument_imports(include=["eegpipe.io.manifests", "eegpipe.study"]):
    from eegpipe.io.manifests.pattern import Pattern
    from eegpipe.study.draft_manifest import guess_columns

SEEDS = [
    "{label}/{subject}_{session}.edf\nsad/01_1.edf\neyes_open/02_a_b.EDF",
    "**/{subject}/{subject}*{run}\na/b/b_1.fif.gz\nsub-01/ses-2/S1R2.bdf",
    "*_{a}{b}_*_{participant}.csv\nx_1y_z_z_p_1.csv\nann-glad.csv",
]


def parse(data: bytes) -> None:
    text, *paths = data.decode("utf-8", "replace").split("\n")
    with suppress(EegpipeError), collect_notices():
        if paths:
            assert len(guess_columns(paths)) == len(paths)
        pattern = Pattern.parse(text)
        for values in pattern.values_in(paths, anchored=len(data) % 2 == 0).values():
            assert list(values) == pattern.names
            assert all(value and "/" not in value for value in values.values())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(SEEDS):
            Path(corpus, str(number)).write_text(seed)
        atheris.Setup([sys.argv[0], corpus, "-timeout=10", "-max_len=1024", *sys.argv[1:]], parse)
        atheris.Fuzz()
