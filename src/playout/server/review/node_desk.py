"""The review of a graph's nodes, as the routes ask for it."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Any

import polars as pl

from playout.server.pacing.steps import pace
from playout.server.requests import Turn
from playout.server.review import lists
from playout.server.review.leases import Reviewing
from playout.server.review.progress import progress
from playout.server.service import Service


class NodeDesk:
    def __init__(self, service: Service) -> None:
        self._service, self._reviewing = service, Reviewing(service)

    async def apart(self, work: Callable[..., Any], *given: Any) -> Any:
        """For a pass over all nodes. It holds up no prediction."""
        return await asyncio.to_thread(self._reviewing.apart(work, *given))

    async def offers(self, turn: Turn) -> Any:
        return await pace(self._reviewing.offering(turn.reviewer, turn.n, turn.among, turn.lease))

    def move(self, action: str, reviewer: str, name: Any, signature: Mapping[str, str]) -> int:
        return self._reviewing.move(action, reviewer, name, signature)

    def case(self, name: str, n_rows: int) -> dict[str, Any]:
        return self._reviewing.case(self._reviewing.desk.view.position(name), n_rows).fields()

    async def progress(self) -> Any:
        return await self.apart(lambda _: progress(self._reviewing, self._service.journal))

    async def search(self, text: str) -> Any:
        return await self.apart(lists.search, text)

    async def queue(self) -> Any:
        return await self.apart(lists.queue)

    async def history(self, most: int) -> Any:
        return await self.apart(lists.history, self._service.records.trail, most)

    async def label_table(self) -> pl.DataFrame:
        table: pl.DataFrame = await self.apart(lists.label_table, self._service.records.trail)
        return table

    async def ranked_table(self) -> pl.DataFrame:
        table: pl.DataFrame = await self.apart(lists.ranked_table, self._reviewing.case)
        return table
