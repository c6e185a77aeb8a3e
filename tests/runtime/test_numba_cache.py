import os
import subprocess
import sys

import pytest

from eegpipe.runtime.numba_cache import has_own_folder

SCRIPT = """
import eegpipe as ep, mne, numpy as np
raw = mne.io.RawArray(1e-6 * np.tile([[1.0, -1.0]], 400), mne.create_info(["Cz"], 200, "eeg"))
import importlib, pkgutil
for module in pkgutil.walk_packages(ep.__path__, "eegpipe."):
    if not module.name.endswith(("__main__", "networks.training")):  # which is all torch
        importlib.import_module(module.name)
print(raw.times[-1], ep.extract(raw.get_data()[None] * 1e6, "hoc", sfreq=200).values[0, 0])
"""


@pytest.mark.slow
def test_every_module_loads_and_features_are_computed_where_numba_can_cache_nothing(tmp_path):
    # This leaves numba one place to look, which is not set.
    env = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator"}
    env.pop("NUMBA_CACHE_DIR", None)
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, env=env)
    assert run.stdout.split()[-2:] == ["3.995", "799.0"], run.stderr


@pytest.mark.skipif(os.name == "nt", reason="Windows always has a folder of the user's own")
def test_a_folder_that_cannot_be_made_is_none(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    for folder, expected in (("new/folder", True), ("file/folder", False)):
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / folder))
        assert has_own_folder() is expected
