from graphlib import TopologicalSorter

import pytest


def test_imports_form_no_circle():
    graph = pytest.importorskip("grimp").build_graph("sccflow", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)
