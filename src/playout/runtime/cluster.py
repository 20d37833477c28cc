"""Tasks on a Dask cluster, which may lose its workers or have none."""

import logging
import time
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from playout.runtime.error import PlayoutError

POLL_SECONDS = 1.0
WAIT_SECONDS = 30.0
"""How long a cluster may be without workers."""
WAIT_SECONDS_IF_REQUESTED = 900.0
"""The same, if some may be on their way: a batch queue or a cloud takes minutes to start them."""

log = logging.getLogger("playout")


def run_on_dask(work: Any, shared: Any, tasks: Sequence[Any], client: Any) -> list[Any]:
    # Scattered data would be lost with its worker. The result of a task is made again.
    common = client.submit(_same, _Sealed(shared), pure=False)
    # Tasks go in before any worker is looked for, as an adaptive cluster starts none without them.
    futures = [client.submit(_unseal, work, common, _Sealed(task), pure=False) for task in tasks]
    try:
        _wait_while_there_are_workers(futures, client)
        return list(client.gather(futures))
    except (_NoWorkersError, import_module("distributed.scheduler").NoWorkerError):
        raise PlayoutError(
            f"the Dask cluster at {client.scheduler.address} has no workers; start one with "
            f"`dask worker {client.scheduler.address}`, or wait longer by setting "
            "DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT=1h"
        ) from None
    except import_module("distributed.scheduler").KilledWorker:
        raise PlayoutError(
            "one task has cost the cluster several workers, most likely for lack of memory; "
            "give them more, or take more shards"
        ) from None
    finally:
        # Dask runs a finished task again if its worker is lost while its future is alive, and the
        # traceback of a wait that timed out keeps the futures alive until garbage is collected.
        client.cancel([common, *futures])


class _NoWorkersError(Exception):
    pass


def _wait_while_there_are_workers(futures: list[Any], client: Any) -> None:
    """Return once all tasks have ended, or one has failed."""
    deserted_at = None
    for future in futures:
        while not _ends_soon(future):
            if client.nthreads():
                deserted_at = None
            elif deserted_at is None:
                deserted_at = time.monotonic()
                log.warning(
                    "the Dask cluster at %s has no workers; waiting up to %g seconds for one",
                    client.scheduler.address,
                    _patience(client),
                )
            elif time.monotonic() - deserted_at >= _patience(client):
                raise _NoWorkersError
        if future.status != "finished":
            return


def _ends_soon(future: Any) -> bool:
    try:
        if not future.done():
            future.exception(timeout=POLL_SECONDS)  # waits, and unlike `result` fetches nothing
    except TimeoutError:
        return False
    return True


def _patience(client: Any) -> float:
    setting = import_module("dask.config").get("distributed.scheduler.no-workers-timeout", None)
    if setting is not None:
        return float(import_module("dask.utils").parse_timedelta(setting))
    return WAIT_SECONDS_IF_REQUESTED if _expects_workers(client.cluster) else WAIT_SECONDS


def _expects_workers(cluster: Any) -> bool:
    """Whether it is adaptive, or has asked other machines for workers.

    `plan` alone does not tell: a `LocalCluster` of a fixed size lists its lost workers there.
    """
    # Dask has no public word for it. This is how its own status page tells an adaptive cluster.
    if getattr(getattr(cluster, "_adaptive", None), "periodic_callback", None):
        return True
    is_local = isinstance(cluster, import_module("distributed").LocalCluster)
    return not is_local and bool(getattr(cluster, "plan", None))


class _Sealed:
    """Keeps Dask from searching a value for tasks, and from taking it apart."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _same(value: Any) -> Any:
    return value


def _unseal(work: Any, shared: _Sealed, task: _Sealed) -> Any:
    return work(shared.value, task.value)
