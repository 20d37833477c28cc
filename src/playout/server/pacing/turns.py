"""Who may use the service when. Predictions go at once where they can; all else takes turns."""

import asyncio
from contextlib import nullcontext
from typing import Any

from starlette.types import ASGIApp, Receive, Scope, Send

from playout.core.certificate import Certificate
from playout.core.questions import questions_of
from playout.server.journal import REMOVALS
from playout.server.pacing.removals import Removals
from playout.server.pacing.steps import pace
from playout.server.requests import Request, plain_items
from playout.server.service import Service
from playout.workflows.update import Update

FEW = 32
"""So many predictions are made in one step."""


class Turns:
    def __init__(self, service: Service) -> None:
        self.service, service.tends_itself = service, False
        self.lock = asyncio.Lock()
        """While it is held, nothing but predictions changes the service."""
        self._upkeep = asyncio.Lock()
        self._removals = Removals(service)

    async def predict(self, model: type[Request], body: Any) -> Any:
        """`body` is one such item or a batch, and so is the answer."""
        items = await pace(plain_items(model, body))
        asking = questions_of(self.service.model)
        questions = list(map(asking.logged, items))
        if len(questions) > FEW:
            async with self.lock:
                return await pace(self.service.predicting(questions))
        async with nullcontext() if asking.may_interrupt(questions) else self.lock:
            answers = self.service.predict(questions)
        return answers if isinstance(body, list) else answers[0]

    async def write(self, kind: str, model: type[Request], body: Any, key: str | None) -> Any:
        if self.service.snapshots.is_behind:  # or a restart would have ever more to replay
            async with self._upkeep:
                pass
        async with self.lock:
            items = await pace(plain_items(model, body))
            event = await pace(
                self._removals.writing(items, key or None)
                if kind == REMOVALS
                else self.service.writing(kind, items, key or None)
            )
        if kind == REMOVALS:
            if self.service.snapshots.owes_erasure:
                await self.tend()
            self._removals.confirm(items, event)
        return {"event": event, "items": len(items)}

    async def update(self, asked: Update) -> tuple[bool, list[str]]:
        async with self._upkeep, self.lock:
            return await pace(self.service.updating(asked))

    async def certificates(self) -> list[Certificate]:
        """Until the caller next waits, the service has them at hand."""
        async with self.lock:
            return await pace(self.service.certifying())

    async def tend(self) -> None:
        snapshots = self.service.snapshots
        async with self._upkeep:
            if snapshots.is_due(self.service.model):
                async with self.lock:
                    copied = await pace(snapshots.copying(self.service.model))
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
