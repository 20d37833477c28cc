"""The Dask cluster that `--cluster` names."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from playout.core.errors import PlayoutError, import_extra
from playout.runtime.threads import n_cores

CONNECT_SECONDS = 10


@contextmanager
def executor_for(cluster: str | None) -> Iterator[Any]:
    """A Dask client, or None without a cluster. "local" starts a worker process for each core."""
    if cluster is None:
        yield None
        return
    distributed = import_extra("distributed", extra="cluster")
    try:
        if cluster == "local":
            client = distributed.Client(
                n_workers=n_cores(),
                threads_per_worker=1,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.ERROR,
            )
        else:
            client = distributed.Client(cluster, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise PlayoutError(
            f"no Dask scheduler answers at {cluster} ({error}); check it, or pass --cluster local"
        ) from None
    with client:
        yield client
