"""The shape of the code. import-linter holds the layers, and this holds what it cannot: single files."""

import graphlib

import grimp
import pytest


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions and imports for type checking count too."""
    graph = grimp.build_graph("monitor", "devices", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "monitor.staging.profile" in imports["monitor.staging.engine"]
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        pytest.fail("These files import each other in a circle: " + " < ".join(error.args[1]))
