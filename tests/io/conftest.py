import logging

import pytest

from playout.io.dataset import NodeFiles, read_dataset
from playout.io.graphs.columns import EdgeColumns
from playout.io.labels.reading import LabelColumns
from playout.io.tables.reading import Dialect


@pytest.fixture
def dataset(write, caplog):
    """Read texts or bytes as the command reads its files. The notes go to `caplog`."""
    caplog.set_level(logging.INFO, "playout")

    def _read(edges, labels=None, features=None, *, name="edges.csv", by=None, **options):
        given = {name: edges, "labels.csv": labels, "features.csv": features}
        paths = [write(c, n) if isinstance(c, str | bytes) else c for n, c in given.items()]
        dialect = Dialect(header=options.pop("header", None))
        return read_dataset(
            NodeFiles(*paths, dialect, EdgeColumns(**options), LabelColumns(**by or {}))
        )

    return _read
