"""Against asyncua's own server. Security and history are tested in tests/peers, against node-opcua."""

import asyncio
import time

import pytest
import pytest_asyncio
from asyncua import Server, ua
from asyncua.server.internal_session import InternalSession

from cems.readings import Status
from ingest.opcua.client import OpcUaReader
from ingest.reader import Raw, Unreachable
from tests.collect.link import Link
from tests.collect.rig import START, Lockstep, Recorder, plan_of, plant_text, running, until
from tests.support import free_port

pytestmark = pytest.mark.asyncio(loop_scope="module")

NOX = "nsu=urn:test:dcs;s=nox"


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def server():
    server = Server()
    await server.init()
    server.port = free_port()
    server.set_endpoint(f"opc.tcp://127.0.0.1:{server.port}")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    await add(server, "nox", ua.Variant(212.3, ua.VariantType.Float))
    async with server:
        yield server


async def add(server, name, value, status="Good", namespace="urn:test:dcs"):
    index = await server.register_namespace(namespace)
    node = await server.nodes.objects.add_variable(ua.NodeId(name, index), f"{index}:{name}", value)
    variant = value if isinstance(value, ua.Variant) else ua.Variant(value)
    code = status if isinstance(status, int) else getattr(ua.StatusCodes, status)
    await server.write_attribute_value(node.nodeid, ua.DataValue(variant, ua.StatusCode(code)))
    return f"nsu={namespace};s={name}"


def opcua(port, more="timeout_seconds = 30"):
    return f'protocol = "opcua"\nurl = "opc.tcp://127.0.0.1:{port}"\nsecurity = "none"\n{more}'


@pytest_asyncio.fixture(loop_scope="module")
async def reader_of(tmp_path):
    readers = []

    def reader_of(*source):
        readers.append(OpcUaReader(plan_of(opcua(*source), {}).source, tmp_path))
        return readers[-1]

    yield reader_of
    for reader in readers:
        await reader.close()


async def test_a_steady_value_gives_a_reading_every_minute_stamped_by_the_collectors_clock(server, tmp_path):
    service = Recorder(plant_text(opcua(server.port), {"nox": f'node = "{NOX}"'}))
    async with running(service, tmp_path, clock := Lockstep()) as collector:
        await clock.run_for(180)
        skew = collector.reports("valle")["src"].clock_skew_seconds
    assert service.of("nox") == [(minute, 212.3, Status.OK) for minute in range(3)]
    assert skew == pytest.approx(time.time() - (START + 3) * 60, abs=60)


async def test_uncertain_bad_and_forced_values_are_not_ok_and_the_other_tags_go_on(server, reader_of):
    statuses = ["UncertainLastUsableValue", "BadSensorFailure", "GoodLocalOverride", "GoodEdited"]
    doubtful = [await add(server, status, 5.0, status) for status in statuses]
    forced_and_at_limit = await add(server, "limit", 5.0, ua.StatusCodes.GoodLocalOverride | 0x0600)
    answers = await reader_of(server.port).read([*doubtful, forced_and_at_limit, "ns=2;s=none", NOX])
    for node, status in zip(doubtful, statuses, strict=True):
        assert status in answers[node].problem
    assert "GoodLocalOverride" in answers[forced_and_at_limit].problem
    assert "no such node" in answers["ns=2;s=none"].problem
    assert answers[NOX] == Raw(212.3)


async def test_a_text_or_an_array_is_not_taken_for_a_number(server, reader_of):
    nodes = [await add(server, "text", "12"), await add(server, "list", [1.0, 2.0])]
    answers = await reader_of(server.port).read(nodes)
    assert list(answers.values()) == [
        Raw(None, "the node holds String, not a number"),
        Raw(None, "the node holds an array, not a number"),
    ]


async def test_a_restarted_server_is_connected_to_anew(server, reader_of):
    reader = reader_of(server.port)
    await reader.read([NOX])
    await server.bserver.stop()
    try:
        with pytest.raises(Unreachable):
            await reader.read([NOX])
        with pytest.raises(Unreachable, match="refused"):
            await reader.read([NOX])
    finally:
        await server.bserver.start()
    assert (await reader.read([NOX]))[NOX] == Raw(212.3)


async def eventually(reader):
    """With a short timeout, an attempt may also fail because the machine is busy."""
    for _ in range(50):
        try:
            return await reader.read([NOX])
        except Unreachable:
            continue
    raise AssertionError("the server never answered")


async def test_a_black_hole_ends_in_time_and_leaves_no_connection_or_task_behind(server, reader_of):
    with Link(server.port) as link:
        reader = reader_of(link.port, "timeout_seconds = 0.3")
        await eventually(reader)
        link.set("hole")
        for _ in range(2):  # in a session, then while connecting
            with pytest.raises(Unreachable, match="no answer in time"):
                await reader.read([NOX])
            await until(lambda: link.open_connections == 0)
        await until(lambda: not any("Client." in repr(task.get_coro()) for task in asyncio.all_tasks()))
        link.set("open")
        assert (await eventually(reader))[NOX] == Raw(212.3)


async def test_only_the_collector_reconnects_and_it_holds_one_connection(server, reader_of):
    with Link(server.port) as link:
        reader = reader_of(link.port)
        for _ in range(3):
            await reader.read([NOX])
            await until(lambda: link.open_connections == 1)
            link.set("cut")
            link.set("open")
            with pytest.raises(Unreachable):
                await reader.read([NOX])
        assert link.accepted == 3 * 2  # Each time: one to list the endpoints, one for the session.


async def test_a_session_timeout_that_the_server_shortens_is_honoured(server, reader_of, monkeypatch):
    create, read, reads = InternalSession.create_session, InternalSession.read, []

    async def shortened(self, *arguments, **options):
        result = await create(self, *arguments, **options)
        result.RevisedSessionTimeout = 300
        return result

    async def counted(self, parameters):
        reads.append(self.external)
        return await read(self, parameters)

    monkeypatch.setattr(InternalSession, "create_session", shortened)
    await reader_of(server.port).read([NOX])
    monkeypatch.setattr(InternalSession, "read", counted)
    await until(lambda: sum(reads) >= 3)  # with no poll in between


async def test_a_namespace_that_moves_is_found_again_by_its_uri(server, reader_of):
    await add(server, "nox", 999.0, namespace="urn:test:other")
    table = await server.get_namespace_array()
    ours, other = table.index("urn:test:dcs"), table.index("urn:test:other")
    moved = table.copy()
    moved[ours], moved[other] = table[other], table[ours]
    reader = reader_of(server.port)
    assert (await reader.read([NOX]))[NOX].value == 212.3
    await reader.close()
    await server.nodes.namespace_array.write_value(moved)
    try:
        assert (await reader.read([NOX]))[NOX].value == 999
    finally:
        await server.nodes.namespace_array.write_value(table)


async def test_a_namespace_that_is_missing_is_named_and_found_once_it_appears(server, reader_of):
    reader, node = reader_of(server.port), "nsu=urn:test:late;s=so2"
    assert "no namespace 'urn:test:late'" in (await reader.read([node]))[node].problem
    await add(server, "so2", 7.0, namespace="urn:test:late")
    assert (await reader.read([node]))[node] == Raw(7)


async def test_a_limit_on_nodes_that_the_server_does_not_state_is_found(server, reader_of, monkeypatch):
    nodes, read = [await add(server, f"n{number}", number) for number in range(9)], InternalSession.read

    async def limited(self, parameters):
        if len(parameters.NodesToRead) > 3:
            raise ua.uaerrors.BadTooManyOperations
        return await read(self, parameters)

    monkeypatch.setattr(InternalSession, "read", limited)
    assert [raw.value for raw in (await reader_of(server.port).read(nodes)).values()] == list(range(9))


async def test_security_is_never_dropped_because_the_server_offers_none(server, tmp_path):
    source = plan_of(f'protocol = "opcua"\nurl = "opc.tcp://127.0.0.1:{server.port}"', {}).source
    with pytest.raises(Unreachable, match=r'not offer security = "sign_and_encrypt".*it offers: none'):
        await OpcUaReader(source, tmp_path).read([NOX])
