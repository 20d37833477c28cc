"""The layers are checked by `make lint`. This checks the files within them."""

from graphlib import TopologicalSorter

import grimp


def test_no_files_import_each_other_even_for_their_types():
    graph = grimp.build_graph("playout", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 200
