"""From a folder's snapshot and log to its model."""

from collections.abc import Callable
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from typing import Any

from playout.core.errors import PlayoutError
from playout.decisions.bandit.served import reopen_guesses
from playout.learning.classifier import kind_of
from playout.nodes.version_1 import learning_as_it_did
from playout.nodes.version_2 import behaving_as_it_did
from playout.server import events
from playout.server.folder import JOURNAL, Shelf
from playout.server.journal import PREDICT, Journal

N_TRIES = 3


def replay_log(
    model: Any, journal: Journal, after: int, apply: Callable[[str, list[Any]], Any]
) -> None:
    """Give `apply` the events after that one. Those of an older log work as they did then."""
    is_old = journal.version < 3 and journal.last_id > after
    as_in_1 = learning_as_it_did if is_old and journal.version == 1 else nullcontext
    as_in_2 = behaving_as_it_did if is_old and kind_of(model) == "nodes" else nullcontext
    with as_in_1(model), as_in_2(model):
        for event in journal.as_applied(after):
            try:
                is_asked = event.kind == PREDICT
                apply(event.kind, reopen_guesses(model, event.items) if is_asked else event.items)
            except (LookupError, TypeError, ValueError) as error:  # it was checked when it came
                raise journal.damaged(f"event {event.id} cannot be replayed") from error


def read_folder(path: Path) -> Any:
    """The model as of the folder's last write. It changes no file, so a server may be running."""
    require_folder(path)
    for _ in range(N_TRIES - 1):
        with suppress(PlayoutError):  # a server may have replaced a snapshot meanwhile
            return _read_once(path)
    return _read_once(path)


def require_folder(path: Path) -> None:
    if not (path / JOURNAL).is_file():
        raise PlayoutError(
            f"{path} is not the folder of a service or a review; name the one that --data named, "
            "or a file that --save wrote"
        )


def _read_once(path: Path) -> Any:
    with closing(Journal(path / JOURNAL, only_reads=True)) as journal:
        model, event = Shelf(path).newest(journal.last_id)
        replay_log(model, journal, event, lambda kind, items: events.apply_all(model, kind, items))
        return model
