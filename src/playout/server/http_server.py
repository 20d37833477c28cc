"""The HTTP server, which a signal ends whatever its clients do."""

import asyncio
import signal
import socket

import uvicorn
from starlette.types import ASGIApp

GRACE_SECONDS = 2.0
"""After a signal, how long a client has to finish its request and to read the answer."""


class HttpServer(uvicorn.Server):
    def __init__(self, app: ASGIApp) -> None:
        super().__init__(uvicorn.Config(app, log_level="warning", lifespan="off"))

    def stop_on_signals(self) -> None:
        """From now on, SIGTERM and Ctrl-C only make `run` return.

        uvicorn raises the signal again once it has drained, and an impatient user sends another.
        Neither may cut the last snapshot short.
        """
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: setattr(self, "should_exit", True))

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # uvicorn's own time limit cancels the requests, and each then prints a traceback.
        # A request whose client is gone ends quietly.
        asyncio.get_running_loop().call_later(GRACE_SECONDS, self._hang_up)
        await super().shutdown(sockets)
        self._hang_up()  # after a second Ctrl-C, uvicorn has not waited
        if self.server_state.tasks:
            await asyncio.wait(self.server_state.tasks, timeout=GRACE_SECONDS)

    def _hang_up(self) -> None:
        for connection in list(self.server_state.connections):
            connection.transport.abort()  # `close` would wait until the answer is read
