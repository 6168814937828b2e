"""A TCP link on loopback that can be cut, or turned into a black hole."""

import asyncio
import threading
from contextlib import suppress


class Link:
    """Passes `port` on to `target`, from a thread of its own. With a `tls` context, it ends TLS.

    `mode` is "open"; "cut", which resets connections; "hole", which takes bytes and passes none; or
    "deaf", which passes requests and swallows their answers. A connection that has lost bytes never
    carries any again, and is not closed either: each end has to notice by itself.
    """

    def __init__(self, target, host="127.0.0.1", tls=None):
        self.target, self.host = target, host
        self.mode = "open"
        self.accepted = 0
        self._clients = set()
        self._handlers = set()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._server = self._do(asyncio.start_server(self._serve, "127.0.0.1", 0, ssl=tls))
        self.port = self._server.sockets[0].getsockname()[1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._do(self._close())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    @property
    def open_connections(self):
        return len(self._clients)

    def set(self, mode):
        self.mode = mode
        if mode == "cut":
            self._do(self._reset())

    def _do(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _reset(self):
        for client in list(self._clients):
            client.transport.abort()

    async def _close(self):
        self._server.close()
        for handler in self._handlers:
            handler.cancel()
        await asyncio.gather(*self._handlers, return_exceptions=True)

    async def _serve(self, from_client, to_client):
        self.accepted += 1
        self._clients.add(to_client)
        self._handlers.add(asyncio.current_task())
        to_server, pumps = None, []
        try:
            if self.mode != "cut":
                from_server, to_server = await asyncio.open_connection(self.host, self.target)
                lost = []
                pumps = [
                    asyncio.create_task(self._pump(from_client, to_server, lost, ("hole",))),
                    asyncio.create_task(self._pump(from_server, to_client, lost, ("hole", "deaf"))),
                ]
                await asyncio.wait(pumps, return_when=asyncio.FIRST_COMPLETED)
                if lost:
                    await pumps[0]
        except (OSError, asyncio.CancelledError):
            pass
        finally:
            self._clients.discard(to_client)
            for writer in filter(None, (to_client, to_server)):
                writer.close()
            for pump in pumps:
                pump.cancel()
            self._handlers.discard(asyncio.current_task())

    async def _pump(self, reader, writer, lost, losing_modes):
        with suppress(OSError):
            while data := await reader.read(65536):
                if lost or self.mode in losing_modes:
                    lost.append(True)
                else:
                    writer.write(data)
                    await writer.drain()
