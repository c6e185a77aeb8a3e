"""The `.eegpipe` file: a ZIP of `pipeline.json` and the fitted steps in skops' format.

skops rebuilds objects from their attributes, and only those of types that are trusted, so loading
a file never runs code from it.
"""

import json
import pkgutil
import sys
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sklearn
from sklearn.pipeline import Pipeline

from eegpipe._version import __version__
from eegpipe.models.own_code import is_skorch
from eegpipe.networks.stored import NET_CLASS, as_plain_data, rebuilt
from eegpipe.prediction.fast_load import NotPlainError, load_plain
from eegpipe.prediction.stored_classes import nodes_of, with_current_modules, without_modules
from eegpipe.prediction.trust import Trust, packages_to_trust
from eegpipe.runtime.errors import InputError, listing
from eegpipe.runtime.notices import notify
from eegpipe.runtime.output import StrPath, atomic, to_json

FORMAT_VERSION = 3
_HEADER = "pipeline.json"
# The fitted steps, and any twin that does not adapt, and any model of one person's own.
_ROLES = ("steps", "unadapted", "personal")
_OF_CODE = ("FunctionNode", "ObjectNode", "TypeNode")
_MAX_BYTES = 4 * 2**30


def write(path: StrPath, header: dict[str, object], pipelines: Mapping[str, Pipeline]) -> None:
    """Write the fitted steps of each role, with a header that JSON holds."""
    import skops.io  # takes over a second, since it imports all of scikit-learn

    versions = {"eegpipe": __version__, "scikit-learn": sklearn.__version__}
    header = {"format_version": FORMAT_VERSION, "written_by": versions, **header}
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_HEADER, to_json(header, indent=1))
        for role, steps in pipelines.items():
            dump = skops.io.dumps(as_plain_data(steps))
            _tell_if_nameless(path, dump)
            archive.writestr(f"{role}.skops", without_modules(dump))


def _tell_if_nameless(path: StrPath, dump: bytes) -> None:
    """A file holds code only by its name, under which it must be found again."""
    code = (node for node in nodes_of(dump) if node.get("__loader__") in _OF_CODE)
    places = {(node["__module__"], node["__class__"]) for node in code}
    modules = ((sys.modules.get(module), name) for module, name in places if module != "builtins")
    if lost := sorted(name for module, name in modules if module and not hasattr(module, name)):
        notify(
            f"{Path(path).name}: cannot be loaded again, as it holds {listing(lost)}, which no "
            "module has by that name. Define it at the top of a file, with def or class."
        )


def read(path: StrPath, trust: Trust) -> tuple[dict[str, Any], dict[str, Pipeline]]:
    """The header, and the pipelines that `write` was given."""
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file.")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
                raise InputError(f"{path}: unpacks to more than the limit of {_MAX_BYTES:,} bytes.")
            header = json.loads(archive.read(_HEADER))
            if header["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path}: the pipeline has format version {header['format_version']}, and this "
                    f"eegpipe reads up to {FORMAT_VERSION}. Upgrade eegpipe."
                )
            roles = [_ROLES[0], *(r for r in _ROLES[1:] if f"{r}.skops" in archive.namelist())]
            dumps = [archive.read(f"{role}.skops") for role in roles]
        try:
            pipelines = [load_plain(dump) for dump in dumps]
        except NotPlainError:
            with _blaming_versions(path, header["written_by"]):
                pipelines = _load_with_skops(path, dumps, trust)
        return header, dict(zip(roles, pipelines, strict=True))
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: not a whole eegpipe pipeline. Make one with: eegpipe train"
        ) from error


@contextmanager
def _blaming_versions(path: StrPath, written_by: Mapping[str, str]) -> Iterator[None]:
    """The archive matches its checksums, so steps that fail to load are of other libraries."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        versions = listing(f"{name} {version}" for name, version in written_by.items())
        raise InputError(
            f"{path}: its steps cannot be loaded with the versions that are installed "
            f"({' '.join(str(error).split())[:150]}). It was saved with {versions}. Upgrade skops "
            "and scikit-learn, or train it again."
        ) from error


def _load_with_skops(path: StrPath, dumps: list[bytes], trust: Trust) -> list[Pipeline]:
    """Nothing is built before all that the file names is known to be trusted."""
    import skops.io

    contents = [with_current_modules(dump) for dump in dumps]
    needed = [name for dump in contents for name in skops.io.get_untrusted_types(data=dump)]
    nodes = [node for dump in contents for node in nodes_of(dump)]
    networks = [json.loads(node[NET_CLASS]["content"]) for node in nodes if NET_CLASS in node]
    if foreign := sorted({name for name in (*needed, *networks) if not trust.covers(name)}):
        packages = ",".join(packages_to_trust(foreign))
        way = (
            f"give --trust {packages}, or in Python" if "__main__" not in packages else "load it by"
        )
        raise InputError(
            f"{path}: holds {listing(foreign)}, which is not part of eegpipe or scikit-learn. If "
            f"you trust that code, {way} Predictor.load(path, trusted=[...]) with those classes or "
            "their packages."
        )
    objects = (node for node in nodes if node.get("__loader__") == "ObjectNode")
    for name in {f"{node['__module__']}.{node['__class__']}" for node in objects} & set(needed):
        if is_skorch(pkgutil.resolve_name(name)):  # which unpickles its state as it is built
            raise InputError(
                f"{path}: holds a {name} as a pickle, which could run any code. Train it again."
            )
    return [rebuilt(skops.io.loads(dump, trusted=needed), trust.covers) for dump in contents]
