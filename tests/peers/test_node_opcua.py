"""The OPC UA client against a secured node-opcua server that keeps a history."""

import time

import pytest

from cems.readings import Status
from ingest.opcua import credentials
from ingest.opcua.browse import OBJECTS_FOLDER, browse
from ingest.opcua.client import OpcUaReader
from ingest.opcua.history import PAGE_VALUES
from ingest.reader import Raw, Unreachable
from tests.collect.link import Link
from tests.collect.rig import START, Lockstep, Recorder, plan_of, plant_text, running, until
from tests.peers.node_opcua import NodeServer

NOX = "nsu=urn:test:dcs;s=NOx"
PASSWORD = 'username = "collector"\npassword_env = "DCS_PASSWORD"\n'


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = NodeServer(tmp_path_factory.mktemp("pki"))
    server.set("NOx", 212.3, "Float")
    yield server
    server.close()


@pytest.fixture
def folder(server, tmp_path, monkeypatch):
    """A collector's folder, whose certificate the server trusts."""
    monkeypatch.setenv("DCS_PASSWORD", "sésamo")
    server.ask("trust", store="application", file=str(identity_in(tmp_path, server).path))
    return tmp_path


def identity_in(folder, server):
    return credentials.own_identity(plan_of(secured(server), {}).source, folder)


def secured(server, more=PASSWORD, port=None, fingerprint=None):
    pin = server.fingerprint if fingerprint is None else fingerprint
    text = f'protocol = "opcua"\nurl = "opc.tcp://127.0.0.1:{port or server.port}"\ntimeout_seconds = 30\n'
    return text + (f'server_fingerprint = "{pin}"\n' if pin else "") + more


async def read(source, folder, nodes=(NOX,)):
    reader = OpcUaReader(plan_of(source, {}).source, folder)
    try:
        return list((await reader.read(nodes)).values())
    finally:
        await reader.close()


@pytest.mark.parametrize(
    "security", ["", 'policy = "Basic256Sha256"', 'policy = "Aes128Sha256RsaOaep"', 'security = "sign"']
)
async def test_a_user_signs_in_with_a_password_over_each_policy(server, folder, security):
    assert await read(secured(server, PASSWORD + security), folder) == [Raw(212.3)]
    await until(lambda: server.ask("sessions") == 0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
async def test_a_password_is_read_from_a_file_as_windows_saves_it(server, folder, encoding):
    (folder / "password").write_bytes("sésamo\r\n \r\n".encode(encoding))
    source = secured(server, f"username = 'collector'\npassword_file = '{folder / 'password'}'")
    assert await read(source, folder) == [Raw(212.3)]


async def test_a_user_signs_in_with_a_certificate_once_the_server_trusts_it(server, folder):
    user = identity_in(folder / "user", server)
    key_file = user.path.with_name(credentials.KEY_NAME)
    keys = f"user_certificate_file = '{user.path}'\nuser_key_file = '{key_file}'"
    with pytest.raises(Unreachable, match="refuses the sign-in"):
        await read(secured(server, keys), folder)
    server.ask("trust", store="user", file=str(user.path))
    assert await read(secured(server, keys), folder) == [Raw(212.3)]


async def test_a_wrong_or_missing_password_is_named(server, folder, monkeypatch):
    monkeypatch.setenv("DCS_PASSWORD", "guess")
    with pytest.raises(Unreachable, match="refuses the sign-in of collector"):
        await read(secured(server), folder)
    monkeypatch.delenv("DCS_PASSWORD")
    with pytest.raises(Unreachable, match="DCS_PASSWORD, for the password, is not set"):
        await read(secured(server), folder)


async def test_an_untrusted_collector_is_told_so_and_keeps_its_certificate_until_trusted(server, folder):
    with pytest.raises(Unreachable, match=r"have it trust the collector's certificate, .*new.opcua-cert"):
        await read(secured(server), folder / "new")
    server.ask("trust", store="application", file=str(folder / "new" / credentials.CERTIFICATE_NAME))
    assert await read(secured(server), folder / "new") == [Raw(212.3)]


@pytest.mark.parametrize(("pin", "trouble"), [("", "not pinned yet"), ("ab" * 32, "not the pinned one")])
async def test_no_server_is_talked_to_but_the_pinned_one(server, folder, pin, trouble):
    with pytest.raises(Unreachable, match=f'{trouble}.*server_fingerprint = "{server.fingerprint}"'):
        await read(secured(server, fingerprint=pin), folder)


async def test_a_read_is_split_at_the_servers_limit_of_ten_nodes(server, folder):
    nodes = [server.set(f"Tag{number}", number, "UInt16") for number in range(25)]
    assert await read(secured(server), folder, nodes) == [Raw(number) for number in range(25)]


async def test_a_forced_value_is_not_ok(server, folder):
    (raw,) = await read(secured(server), folder, [server.set("Forced", 1, status="GoodLocalOverride")])
    assert raw == Raw(1, "the server gives the status GoodLocalOverride")


async def test_history_is_followed_through_all_of_its_pages(server, folder):
    count = 2 * PAGE_VALUES + 7
    node = server.remember("Long", [(START * 60 + number, number) for number in range(-2, count)])
    reader = OpcUaReader(plan_of(secured(server), {}).source, folder)
    await reader.read([node])
    records = await reader.history(node, START * 60 - 0.5, START * 60 + count)
    without_history = await reader.history(NOX, START * 60, START * 60 + 60)
    await reader.close()
    assert [record.raw.value for record in records] == list(range(-1, count))
    assert without_history is None


class CatchingUp(Lockstep):
    """Lockstep, until it is told to be the host's clock, as the server's is."""

    caught_up = False

    def now(self):
        return time.time() if self.caught_up else super().now()


async def test_an_outage_gives_null_faults_which_the_servers_history_then_fills(server, folder):
    first = int(time.time() // 60) - 10
    seconds = range(first * 60, (first + 6) * 60, 5)
    # Each minute ramps from 100 × its number to 55 more, so its mean is 27.5 more.
    node = server.remember("SO2", [(at, (at // 60 - first) * 100 + at % 60) for at in seconds])
    flags = [(first * 60 - 86_400, False), ((first + 2) * 60, True), ((first + 3) * 60, False)]
    signal = f'status = [{{ means = "calibration", node = "{server.remember("Cal", flags, "Boolean")}" }}]'
    with Link(server.port) as link:
        link.set("cut")
        source = secured(server, PASSWORD + signal, link.port)
        service = Recorder(plant_text(source, {"so2": f'node = "{node}"'}))
        async with running(service, folder, clock := CatchingUp(first * 60)) as collector:
            await clock.run_for(4 * 60)
            await until(lambda: len(service.rows) == 4)
            link.set("open")
            clock.caught_up = True
            while not collector.reports("valle")["src"].reachable:
                await clock.run_for(5)
            await until(lambda: not collector.reports("valle")["src"].gap_minutes)
    found = [(minute - first, value, status) for _, minute, value, status in service.rows]
    assert found[:8] == [(minute, None, Status.UNREACHABLE) for minute in range(4)] + [
        (0, 27.5, Status.OK),
        (1, 127.5, Status.OK),
        (2, 227.5, Status.CALIBRATION),
        (3, 327.5, Status.OK),
    ]


async def test_the_time_since_another_collector_stopped_is_filled_from_history(server, folder):
    now = int(time.time() // 60)
    node = server.remember("CO", [(at, at // 60 - now) for at in range((now - 5) * 60, now * 60, 10)])
    service = Recorder(plant_text(secured(server), {"co": f'node = "{node}"'}))
    service.last_minute = now - 5
    async with running(service, folder, clock := CatchingUp((now - 1) * 60)) as collector:
        await clock.run_for(55)
        clock.caught_up = True
        await clock.run_for(5)
        await until(lambda: not collector.reports("valle")["src"].gap_minutes)
    values = {minute - now: value for _, minute, value, _ in service.rows}
    assert [values[minute] for minute in (-4, -3, -2)] == [-4, -3, -2]


async def test_a_probe_lists_variables_as_the_plant_file_names_them(server, folder):
    server.remember("Kept", [(START * 60, 1)])
    nodes, complete = await browse(plan_of(secured(server), {}).source, folder, OBJECTS_FOLDER)
    found = {each.path: (each.node, each.type, each.value, each.history) for each in nodes}
    assert found["Kiln/NOx"] == (NOX, "Float", "212.3", False)
    assert found["Kiln/Kept"][3]
    assert complete
    assert all(path.count("/") == 1 for path in found)
    (alone,), _ = await browse(plan_of(secured(server), {}).source, folder, NOX)
    assert (alone.path, alone.node, alone.value) == ("NOx", NOX, "212.3")
