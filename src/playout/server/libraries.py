"""Which libraries wrote the log. A replay gives the same model only under the same ones."""

import logging
from contextlib import suppress
from json import JSONDecodeError

from playout.learning.fitted.trees import library_versions
from playout.server.journal import Journal

LIBRARIES = "libraries"
"""The kind of note. Each has the versions that wrote the events after the one that is its key."""

log = logging.getLogger("playout")


def check_libraries(journal: Journal, snapshot: int) -> None:
    """Warn if other versions wrote the events after that snapshot, and note those of today."""
    now, notes = library_versions(), []
    with suppress(TypeError, KeyError, JSONDecodeError):  # a garbled note only loses the warning
        notes = [(int(start), dict(versions)) for start, versions in journal.notes(LIBRARIES)]
    ends = [*(start for start, _ in notes[1:]), journal.last_id]
    changes = {
        f"{name} {then[name]} (now {now[name]})": None
        for (start, then), end in zip(notes, ends, strict=False)
        for name in now
        if end > max(start, snapshot) and then.get(name, now[name]) != now[name]
    }
    if changes:
        log.warning(
            "the events after snapshot-%d.playout were written under %s. No write is lost, but "
            "their replay may fit other trees, so predictions and scores may differ from those "
            "that were served. To avoid that, stop the server with SIGTERM before an upgrade",
            snapshot,
            ", ".join(changes),
        )
    if not notes or notes[-1][1] != now:
        journal.try_notes(LIBRARIES, [(journal.last_id, now)])
