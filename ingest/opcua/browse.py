"""Listing the variables of an OPC UA server."""

import base64
from collections import deque
from pathlib import Path

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

from cems.errors import Refused
from cems.models import Model
from cems.plant.sources import OpcUaSource
from ingest.opcua.client import OpcUaReader
from ingest.opcua.values import raw_of, status_of

OBJECTS_FOLDER = "i=85"
MAX_NODES = 2000
_UNKNOWN = "BadNodeIdUnknown"


class ProbedNode(Model):
    """A variable of an OPC UA server."""

    path: str
    node: str
    """As the plant file takes it."""
    type: str
    value: str | None
    status: str
    history: bool
    """The server says that it keeps this node's history."""


async def browse(source: OpcUaSource, folder: Path, start: str) -> tuple[list[ProbedNode], bool]:
    """The variables at and under the node `start`, and whether those are all. OPC UA's own are left out."""
    reader = OpcUaReader(source, folder)
    try:
        async with reader.session() as client:
            root = reader.node_id(start)
            if (
                root is None
                or status_of((await reader.read_values(client, [root]))[0].StatusCode) == _UNKNOWN
            ):
                raise Refused(f"the server has no node {start}")
            paths, complete = await _variables(client, root)
            values = await reader.read_values(client, list(paths))
            kept = await reader.read_values(client, list(paths), AttributeIds.Historizing)
    finally:
        await reader.close()
    nodes = [
        ProbedNode(
            path=path,
            node=_written(node, reader.namespaces),
            type=value.Value.VariantType.name if value.Value else "Null",
            value=_shown(value),
            status=status_of(value.StatusCode),
            history=raw_of(history).value is True,
        )
        for (node, path), value, history in zip(paths.items(), values, kept, strict=True)
    ]
    return sorted(nodes, key=lambda each: each.path), complete


async def _variables(client: Client, root: ua.NodeId) -> tuple[dict[ua.NodeId, str], bool]:
    """Breadth first, so that a limit cuts off what lies deepest."""
    found: dict[ua.NodeId, str] = {}
    if await client.get_node(root).read_node_class() == ua.NodeClass.Variable:
        found[root] = (await client.get_node(root).read_browse_name()).Name
    seen, waiting = {root}, deque([(root, found.get(root, ""))])
    while waiting:
        parent, above = waiting.popleft()
        references = await client.get_node(parent).get_references(
            ObjectIds.HierarchicalReferences, ua.BrowseDirection.Forward
        )
        for each in references or ():
            node = ua.NodeId(each.NodeId.Identifier, each.NodeId.NamespaceIndex)
            if node in seen or each.BrowseName.NamespaceIndex == 0 == node.NamespaceIndex:
                continue
            if each.BrowseName.Name == "HA Configuration":
                continue
            if len(seen) >= MAX_NODES:
                return found, False
            seen.add(node)
            path = f"{above}/{each.BrowseName.Name}".lstrip("/")
            waiting.append((node, path))
            if each.NodeClass == ua.NodeClass.Variable:
                found[node] = path
    return found, True


def _written(node: ua.NodeId, namespaces: list[str]) -> str:
    index, identifier = node.NamespaceIndex, node.Identifier
    uri = namespaces[index] if index < len(namespaces) else ""
    namespace = f"nsu={uri}" if uri and ";" not in uri else f"ns={index}"
    if isinstance(identifier, bytes):
        return f"{namespace};b={base64.b64encode(identifier).decode()}"
    kind = "i" if isinstance(identifier, int) else "s" if isinstance(identifier, str) else "g"
    return f"{namespace};{kind}={identifier}"


def _shown(answer: ua.DataValue) -> str | None:
    number = raw_of(answer).value
    value = answer.Value and answer.Value.Value if number is None else number
    return None if value is None else str(value)[:60]
