"""What import-linter's layers leave open: no circle inside a package, and tests that mirror it."""

from graphlib import TopologicalSorter
from pathlib import Path

import grimp

import eegpipe as ep

TESTS = Path(__file__).parent


def test_no_modules_import_each_other_even_for_their_types():
    graph = grimp.build_graph("eegpipe", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)


def test_each_folder_of_tests_is_that_of_a_package():
    folders = {path.parent.relative_to(TESTS) for path in TESTS.rglob("test_*.py")}
    strangers = {own for own in folders if not (Path(ep.__file__).parent / own).is_dir()}
    assert strangers == {Path("manual")}
