"""Who may use the service when. Predictions go at once; all else takes turns."""

import asyncio
from typing import Any

from starlette.types import ASGIApp, Receive, Scope, Send

from playout.core.certificate import Certificate
from playout.server.journal import REMOVALS
from playout.server.pacing.steps import in_slices, pace
from playout.server.service import Service

FEW = 32
"""So many predictions are made in one step."""


class Turns:
    def __init__(self, service: Service) -> None:
        self.service, service.tends_itself = service, False
        self.lock = asyncio.Lock()
        """While it is held, nothing but predictions changes the service."""
        self._upkeep = asyncio.Lock()

    async def predict(self, questions: list[Any]) -> list[dict[str, Any]]:
        if len(questions) <= FEW:
            return self.service.predict(questions)
        async with self.lock:
            return await pace(self.service.predicting(questions))

    async def write(self, kind: str, body: Any, key: str | None) -> dict[str, int]:
        """`body` is one of the models of `requests`, or a list of them."""
        given, items = body if isinstance(body, list) else [body], list[Any]()
        async with self.lock:
            await pace(in_slices(lambda part: items.extend(i.model_dump() for i in part), given))
            event = await pace(self.service.writing(kind, items, key or None))
        if kind == REMOVALS and self.service.snapshots.owes_erasure:
            await self.tend()
            self.service.snapshots.require_erased(event)
        return {"event": event, "items": len(items)}

    async def certificates(self) -> list[Certificate]:
        """Until the caller next waits, the service has them at hand."""
        async with self.lock:
            return await pace(self.service.certifying())

    async def tend(self) -> None:
        snapshots = self.service.snapshots
        async with self._upkeep:
            if snapshots.is_due(self.service.saved):
                async with self.lock:
                    copied = await pace(snapshots.copying(self.service.saved))
                await pace(snapshots.storing(copied))
            await pace(snapshots.pruning())

    @property
    def needs_tending(self) -> bool:
        return not self._upkeep.locked() and self.service.needs_tending


class Upkeep:
    """Middleware that takes snapshots and prunes the log, once a request has its answer."""

    def __init__(self, app: ASGIApp, turns: Turns) -> None:
        self._app, self._turns = app, turns

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._app(scope, receive, send)
        if self._turns.needs_tending:
            await self._turns.tend()
            if self._turns.service.snapshots.is_behind:  # no further request may come
                await self._turns.tend()
