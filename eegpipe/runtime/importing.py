"""Finding what an import path names, in an installed package or in a file of the user's own."""

import importlib
import importlib.machinery
import pkgutil
import sys
from pathlib import Path
from typing import Any

from eegpipe.runtime.errors import SettingError


def imported(path: str, folder: str | None = None) -> Any:
    """Return what "package.module.name" or "module:name" stands for.

    A module that is not installed is looked for in `folder`, and then in the working folder.
    """
    places = [str(Path(place).absolute()) for place in dict.fromkeys((folder or ".", "."))]
    added = [place for place in places if place not in sys.path]
    sys.path += added
    importlib.invalidate_caches()
    try:
        found = pkgutil.resolve_name(path)
    except (ImportError, AttributeError, ValueError) as error:
        raise SettingError(
            f"{path} cannot be imported ({error}). Check its spelling, and that its package is "
            "installed or its file lies in the working folder."
        ) from error
    finally:
        sys.path[:] = [place for place in sys.path if place not in added]
    _send_with_tasks(path.replace(":", ".").partition(".")[0], places)
    return found


def _send_with_tasks(package: str, places: list[str]) -> None:
    """A worker could not import a module that is not installed, and so is sent its code."""
    import cloudpickle

    spec = importlib.machinery.PathFinder.find_spec(package, places)
    if (
        spec
        and package != "eegpipe"
        and spec.origin == getattr(sys.modules[package], "__file__", None)
    ):
        cloudpickle.register_pickle_by_value(sys.modules[package])
