"""Polling an OPC UA server."""

import asyncio
import math
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua import uaerrors
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

from cems.errors import Refused, suggest
from cems.plant.points import Point, parse_node
from cems.plant.sources import OpcUaSource
from ingest.opcua.history import read_history
from ingest.opcua.session import cause_of, close_session, new_client, open_session
from ingest.opcua.values import raw_of
from ingest.reader import Raw, Record, Unreachable

_CLOCK = ObjectIds.Server_ServerStatus_CurrentTime
# Connecting takes about this many exchanges, each of which may use up the timeout.
_CONNECT_EXCHANGES = 6


class OpcUaReader:
    def __init__(self, source: OpcUaSource, folder: Path) -> None:
        self._source = source
        self._folder = folder
        self._client: Client | None = None
        self._keep_alive: asyncio.Task[None] | None = None
        self._max_nodes = source.max_nodes
        self.namespaces: list[str] = []
        self.clock_seconds: float | None = None
        self.started_seconds = math.inf

    async def read(self, points: Sequence[Point]) -> dict[Point, Raw]:
        async with self.session() as client:
            if not all(self.node_id(point) for point in points):
                await self._read_namespaces(client)  # A server that is starting adds them one by one.
            known = {point: node for point in points if (node := self.node_id(point))}
            clock, *values = await self.read_values(client, [_standard(_CLOCK), *known.values()])
        self.clock_seconds = _seconds(clock)
        answers = dict(zip(known, map(raw_of, values), strict=True))
        return {point: answers.get(point) or self._no_namespace(point) for point in points}

    async def history(self, point: Point, start: float, end: float) -> list[Record] | None:
        """Uses the session that polling keeps open, and leaves it open whatever happens."""
        if self._client is None:
            raise Unreachable("the connection was closed")
        node = self.node_id(point)
        try:
            return await read_history(self._client, node, start, end) if node else None
        except Exception as error:
            raise Unreachable(cause_of(error)) from None

    async def close(self) -> None:
        client, self._client = self._client, None
        if self._keep_alive is not None:
            self._keep_alive.cancel()
        if client is not None:
            await close_session(client)

    @asynccontextmanager
    async def session(self) -> AsyncIterator[Client]:
        """The connected client. After any failure it is closed, and the next attempt has a new one."""
        try:
            yield self._client or await self._connect()
        except Exception as error:
            await self.close()
            cause = str(error) if isinstance(error, Refused) else cause_of(error)
            raise Unreachable(f"{self._source.url}: {cause}") from None

    def node_id(self, point: Point) -> ua.NodeId | None:
        """By this connection's namespace table; None if the namespace is not in it."""
        namespace, parsed = parse_node(str(point))
        if isinstance(namespace, str):
            if namespace not in self.namespaces:
                return None
            namespace = self.namespaces.index(namespace)
        identifier: Any = parsed
        return ua.NodeId(identifier, ua.Int16(namespace))

    async def read_values(
        self, client: Client, nodes: Sequence[ua.NodeId], attribute: AttributeIds = AttributeIds.Value
    ) -> list[ua.DataValue]:
        """With their statuses, in as many requests as the server's limit needs."""
        values: list[ua.DataValue] = []
        while wanted := nodes[len(values) :][: self._max_nodes]:
            parameters = ua.ReadParameters(NodesToRead=[ua.ReadValueId(node, attribute) for node in wanted])
            try:
                async with asyncio.timeout(2 * self._source.timeout_seconds):
                    answers = await client.uaclient.read(parameters)
            except uaerrors.BadTooManyOperations:
                if len(wanted) == 1:
                    raise
                self._max_nodes = len(wanted) // 2  # It has a limit that it does not state.
                continue
            if len(answers) != len(wanted):
                raise Refused(f"asked for {len(wanted)} values, and got {len(answers)}")
            values += answers
        return values

    async def _connect(self) -> Client:
        client = self._client = new_client(self._source)
        async with asyncio.timeout(_CONNECT_EXCHANGES * self._source.timeout_seconds):
            await open_session(client, self._source, self._folder)
        self._max_nodes = self._source.max_nodes
        limit = await _value(client, ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)
        if stated := raw_of(limit).value:
            self._max_nodes = max(1, min(self._max_nodes, int(stated)))
        started = await _value(client, ObjectIds.Server_ServerStatus_StartTime)
        self.started_seconds = _seconds(started) or math.inf
        await self._read_namespaces(client)
        revised_seconds = client.session_timeout / 1000
        if revised_seconds < 2 * self._source.poll_seconds:
            self._keep_alive = asyncio.create_task(_keep_alive(client, max(0.1, revised_seconds / 3)))
        return client

    async def _read_namespaces(self, client: Client) -> None:
        table = (await _value(client, ObjectIds.Server_NamespaceArray)).Value
        self.namespaces = [uri or "" for uri in (table and table.Value) or []]

    def _no_namespace(self, point: Point) -> Raw:
        uri = str(parse_node(str(point))[0])
        return Raw(None, f"the server has no namespace '{uri}'; {suggest(uri, self.namespaces)}")


async def _keep_alive(client: Client, every_seconds: float) -> None:
    """For a server that shortens the session's timeout. A failure is left for the next poll to find."""
    with suppress(Exception):
        while True:
            await asyncio.sleep(every_seconds)
            await _value(client, _CLOCK)


def _standard(number: int) -> ua.NodeId:
    return ua.NodeId(ua.Int32(number))


async def _value(client: Client, number: int) -> ua.DataValue:
    return await client.get_node(_standard(number)).read_data_value(raise_on_bad_status=False)


def _seconds(answer: ua.DataValue) -> float | None:
    """None also for OPC UA's null time, the year 1601."""
    moment = answer.Value and answer.Value.Value
    return moment.timestamp() if isinstance(moment, datetime) and moment.year > 1601 else None
