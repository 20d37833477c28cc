"""Removals whose nodes are gone from the model, but whose sender has not been told of success."""

from typing import Any

from playout.core.digests import digest
from playout.server.journal import REMOVALS
from playout.server.pacing.steps import Steps
from playout.server.service import Service


class Removals:
    """Tells a retry, which must wait for the erasure, from a request for an unknown node."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._unconfirmed: dict[int, int] = {}
        """From the digest of an id to the event that removed the node."""
        self._inherited = service.snapshots.last_removal
        """A removal from before the start. Its ids are not known, so any absent id may be one."""

    def writing(self, items: list[Any], key: str | None) -> Steps[int]:
        """Remove the nodes that are left. Returns the last event whose erasure the answer needs."""
        earlier = self._earlier_events(items, key)
        if not any(earlier):
            return (yield from self._removing(items, key))
        if rest := [item for item, event in zip(items, earlier, strict=True) if not event]:
            return (yield from self._removing(rest, None))  # a key stands for a whole request
        return max(earlier)

    def confirm(self, items: list[Any], event: int) -> None:
        """Raise unless the erasure is done. After that, the ids are unknown like any others."""
        self._service.snapshots.require_erased(event)
        for item in items:
            self._unconfirmed.pop(_digest_of(item), None)

    def _removing(self, items: list[Any], key: str | None) -> Steps[int]:
        before = self._service.snapshots.last_removal
        try:
            return (yield from self._service.writing(REMOVALS, items, key))
        finally:  # a write that fails at the disk may have been applied all the same
            if (event := self._service.snapshots.last_removal) > before:
                self._unconfirmed |= dict.fromkeys(map(_digest_of, items), event)

    def _earlier_events(self, items: list[Any], key: str | None) -> list[int]:
        """For each item, the event that removed its node, or 0. Empty if there can be none."""
        service = self._service
        inherited = 0 if service.snapshots.is_erased(self._inherited) else self._inherited
        if not (inherited or self._unconfirmed) or (key and service.journal.with_key(key)):
            return []
        for item in items:
            if inherited and service.model.find_node(item["node"]) is None:
                self._unconfirmed.setdefault(_digest_of(item), inherited)
        return [
            self._unconfirmed.get(_digest_of(item), 0)
            if service.model.find_node(item["node"]) is None
            else 0
            for item in items
        ]


def _digest_of(item: Any) -> int:
    return digest(str(item["node"]))
