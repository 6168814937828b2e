"""`cems serve`, `cems collect`, `cems probe` and `cems sources` as real processes."""

import asyncio
import json
import ssl
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from cems.errors import NotFound, Refused, Unavailable
from cems.service.plants import apply_plant
from cems.service.tokens import create_token
from cems.store.spool import Queue
from ingest.collect.remote import RemoteService, ServiceFailure
from ingest.collect.set_aside import SetAside
from tests.collect.hurried import hurried
from tests.collect.link import Link
from tests.collect.rig import START, Device, modbus, plant_text, until, word
from tests.collect.test_leases import stored
from tests.support import free_port, run_cems, serving

FLOAT = 'table = "input", address = 0, type = "float32", order = '
WORDS = {0: 0x6666, 1: 0x4248}  # 50.1, with the low word first


def tls_for_localhost(folder):
    """A server's context, and the file of its self-signed certificate."""
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=localhost")
    validity = [datetime.now(UTC) + timedelta(days=days) for days in (-1, 1)]
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, *validity)
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), False)
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    (folder / "ca.pem").write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem))
    (folder / "key.pem").write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "ca.pem", folder / "key.pem")
    return context, folder / "ca.pem"


async def test_the_service_collects_for_a_plant_that_is_applied_while_it_runs(store, tmp_path):
    async with Device(WORDS) as device:
        with hurried(tmp_path, 2, "serve", "--port", 0, "--db", store.name):
            apply_plant(store, plant_text(modbus(device.port), {"a": FLOAT + '"CDAB"'}), "operator")
            await until(lambda: stored(store) == [(50.1, "ok")] * 2)
    (health,) = json.loads(run_cems(store.name, "sources", "--format", "json").stdout)["items"]
    assert (health["source"], health["stacks"]) == ("src", ["kiln"])


async def test_a_remote_collector_sends_over_https_and_stops_cleanly(store, tmp_path):
    context, ca_file = tls_for_localhost(tmp_path)
    async with Device(WORDS) as device:
        text = plant_text(modbus(device.port, "remote = true"), {"a": FLOAT + '"CDAB"'})
        apply_plant(store, text, "operator")
        token, port = create_token(store, "operator", "gateway", "ingest", "valle"), free_port()
        with serving(store.name, "--jobs", "none", port=port), Link(port, tls=context) as proxy:
            url = f"https://localhost:{proxy.port}"
            with pytest.raises(Unavailable, match="CERTIFICATE_VERIFY_FAILED"):
                await RemoteService(url, token, ["valle"]).record("valle", "kiln", [("a", START, 1.0, 1)])
            arguments = ("collect", "valle", "--url", url, "--ca-file", ca_file)
            with hurried(tmp_path, 2, *arguments, CEMS_TOKEN=token) as collector:
                await until(lambda: stored(store) == [(50.1, "ok")] * 2)
                collector.terminate()
                assert await asyncio.to_thread(collector.wait) == 0


@pytest.mark.parametrize(
    ("status", "media_type", "body", "error"),
    [
        (200, "text/html", "<h1>Sign in to this network</h1>", Unavailable),
        (200, "application/json", '{"stored": 0, "duplicates": 0, "conflicting": 0}', Unavailable),
        (302, "text/html", "", Unavailable),
        (400, "text/html", "a proxy's own page", Unavailable),
        (401, "application/problem+json", "{}", Unavailable),
        (404, "text/html", "", Unavailable),
        (404, "application/problem+json", "{}", NotFound),
        (413, "text/html", "", Refused),
        (422, "application/problem+json", "{}", Refused),
        (500, "application/problem+json", "{}", ServiceFailure),
        (502, "text/html", "", Unavailable),
    ],
)
async def test_only_the_services_own_word_takes_readings_out_of_the_spool(status, media_type, body, error):
    class Answering(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response_only(status)
            self.send_header("Content-Type", media_type)
            self.end_headers()
            self.wfile.write(body.encode())

    with HTTPServer(("127.0.0.1", 0), Answering) as server:
        Thread(target=server.handle_request).start()
        service = RemoteService(f"http://127.0.0.1:{server.server_port}", "token", ["valle"])
        with pytest.raises(error) as raised:
            await service.record("valle", "kiln", [("a", START, 1.0, 1)])
    assert raised.type is error


def test_a_token_is_not_sent_in_the_clear_unless_that_is_asked_for():
    # Only the address is checked here: nothing is sent until a collector runs.
    with pytest.raises(Refused, match="--allow-http"):
        RemoteService("http://service.invalid", "token", ["valle"])


async def test_a_probe_reads_each_channel_and_names_what_is_wrong(tmp_path):
    async with Device(WORDS) as device:
        channels = {"right": FLOAT + '"CDAB"', "swapped": FLOAT + '"ABCD"', "manual": word(40001)}
        (tmp_path / "plant.toml").write_text(plant_text(modbus(device.port), channels))
        arguments = ("probe", tmp_path / "plant.toml", "--format", "json")
        done = await asyncio.to_thread(run_cems, tmp_path / "cems.db", *arguments, status=1)
    right, swapped, manual = json.loads(done.stdout)["items"]
    assert (right["value"], right["status"], right["problem"]) == (50.1, "ok", None)
    assert "CDAB 50.1," in swapped["problem"]
    assert "40001 and 30001 are 0" in manual["problem"]
    assert "2 of 3 channels" in done.stderr
    assert not (tmp_path / "cems.db").exists()


async def test_a_probe_of_a_modbus_address_prints_a_table_of_all_four_orders(tmp_path):
    async with Device(WORDS) as device:
        arguments = ("probe", f"modbus://127.0.0.1:{device.port}", "--count", "1")
        done = await asyncio.to_thread(run_cems, tmp_path / "cems.db", *arguments)
    headings, _, row = done.stdout.splitlines()
    assert headings.split()[4::2] == ["ABCD", "CDAB", "BADC", "DCBA"]
    assert row.split()[4] == "50.1"


def test_readings_that_were_set_aside_can_be_imported(store, tmp_path):
    apply_plant(store, plant_text(modbus(5020), {"a": word(0)}), "operator")
    aside = SetAside(tmp_path / "set-aside")
    for rows in ([("a", START, 1.234, 1), ("a", START + 1, None, 6)], [("a", START + 2, 1e-07, 2)]):
        aside.keep(Queue("valle", "src", "kiln"), rows)
    run_cems(store.name, "import", "valle/kiln", aside.folder / "valle.src.kiln.a.csv")
    assert stored(store) == [(1.234, "ok"), (None, "fault"), (1e-07, "calibration")]
