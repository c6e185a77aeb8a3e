"""MNE compiles a few helpers with numba, and fails where that has no folder to cache them in."""

import os
import tempfile
from pathlib import Path


def spare_mne_the_compiler() -> None:
    """Have MNE use NumPy for those helpers, by its own setting."""
    os.environ.setdefault("MNE_USE_NUMBA", "false")


def may_mne_compile() -> bool:
    """Whether MNE's setting lets it use numba."""
    return os.environ.get("MNE_USE_NUMBA", "true").lower() == "true"


def has_own_folder() -> bool:
    """Whether numba can write outside the installation, which may be read-only."""
    if os.name == "nt":
        return True
    usual = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or usual).absolute()
    try:
        tempfile.TemporaryFile(dir=next(p for p in (folder, *folder.parents) if p.exists())).close()
    except OSError:
        return False
    return "NUMBA_CACHE_LOCATOR_CLASSES" not in os.environ
