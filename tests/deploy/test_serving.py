"""TLS, proxies, logs, metrics and the stop of a real `cems serve`."""

import json
import logging
import re
import socket
import ssl
import sys
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from urllib.parse import urlsplit

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from prometheus_client.parser import text_string_to_metric_families

from api.http.server import proxy_networks, tls_context
from api.logs import JsonLines
from cems.errors import Refused
from cems.service.check_in import SourceReport
from cems.service.evaluation import refresh
from cems.service.plants import apply_plant
from cems.service.recording import record_readings
from cems.service.tokens import create_token
from tests.collect.test_leases import PLANT, asks
from tests.deploy.service import started
from tests.store.test_readings import count
from tests.support import wait_for
from tests.support.cases import plant_toml
from tests.support.postgres import Cluster
from tests.support.works import KILN, minute, steady


def write_key(path, password=None):
    key = ec.generate_private_key(ec.SECP256R1())
    locked = serialization.BestAvailableEncryption(password) if password else serialization.NoEncryption()
    path.write_bytes(key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, locked))
    return key


@pytest.fixture
def pem(tmp_path):
    """A certificate for 127.0.0.1, and its key."""
    key, name, now = (
        write_key(tmp_path / "key.pem"),
        x509.Name.from_rfc4514_string("CN=test"),
        datetime.now(UTC),
    )
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False)
        .sign(key, hashes.SHA256())
    )
    (tmp_path / "cert.pem").write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
    return tmp_path / "cert.pem", tmp_path / "key.pem"


def cookie_is_secure(client, url, headers=None):
    cookie = client.get(f"{url}/sign-in", headers=headers).headers["set-cookie"]
    return "secure" in cookie.lower().split("; ")


def samples(text):
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def test_it_serves_https_and_logs_and_counts_each_request(store, sqlite_address, tmp_path, pem):
    token = create_token(store, "operator", "monitor", "viewer")
    flags = ("--jobs", "none", "--tls-cert", pem[0], "--tls-key", pem[1], "--log-requests")
    with (
        started(sqlite_address, tmp_path / "log", *flags) as service,
        httpx.Client(verify=ssl.create_default_context(cafile=pem[0]), timeout=60) as client,
    ):
        assert service.url.startswith("https://")
        assert cookie_is_secure(client, service.url)
        client.get(f"{service.url}/v1/plants")
        client.headers["Authorization"] = f"Bearer {token}"
        for path in ("/v1/plants", "/v1/plants?limit=5", "/v1/no%0Awhere"):
            client.get(service.url + path)
        counted = samples(client.get(f"{service.url}/metrics").text)
        requests = [(line["path"], line["status"], line["caller"]) for line in service.log if "path" in line]
    assert requests[1:5] == [
        ("/v1/plants", 401, None),
        ("/v1/plants", 200, "monitor"),
        ("/v1/plants", 200, "monitor"),
        ("/v1/no%0Awhere", 404, "monitor"),
    ]
    by_operation = {key[2:]: value for key, value in counted.items() if key[0] == "cems_http_requests_total"}
    assert by_operation["list_plants", "200"] == 2
    assert by_operation["none", "401"] == by_operation["none", "404"] == 1
    assert token not in (tmp_path / "log").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux answers on all of 127.0.0.0/8")
def test_only_a_trusted_proxy_is_believed(sqlite_address, tmp_path):
    flags = ("--jobs", "none", "--trusted-proxy", "127.0.0.2/31", "--log-requests")
    forwarded = {"X-Forwarded-Proto": "https", "X-Forwarded-For": "192.0.2.7"}
    with started(sqlite_address, tmp_path / "log", *flags) as service:
        for sender, believed in (("127.0.0.1", True), ("127.0.0.3", True), ("127.0.0.4", False)):
            with httpx.Client(transport=httpx.HTTPTransport(local_address=sender), timeout=60) as client:
                assert cookie_is_secure(client, service.url, forwarded) == believed
        wait_for(lambda: len(service.log) == 4, "the requests to be logged")
        assert [line["client"] for line in service.log[1:]] == ["192.0.2.7", "192.0.2.7", "127.0.0.4"]


def test_a_stop_lets_a_request_finish_and_ends_with_0(store, sqlite_address, tmp_path):
    apply_plant(store, plant_toml(), "operator")
    token = create_token(store, "operator", "dcs", "ingest")
    body = json.dumps({"readings": [{"channel": "nox", "time": "2025-06-10T12:00Z", "value": 400}]})
    with started(sqlite_address, tmp_path / "log") as service:
        place = ("127.0.0.1", urlsplit(service.url).port)

        def refuses():
            with socket.socket() as probe:
                return probe.connect_ex(place) != 0

        with socket.create_connection(place, timeout=60) as link:
            link.sendall(
                f"POST /v1/plants/works/stacks/kiln/readings HTTP/1.1\r\nHost: test\r\n"
                "Expect: 100-continue\r\n"
                f"Authorization: Bearer {token}\r\nContent-Type: application/json\r\n"
                f"Content-Length: {len(body)}\r\n\r\n".encode()
            )
            assert link.recv(1000).startswith(b"HTTP/1.1 100")
            service.process.terminate()
            wait_for(refuses, "the service to stop listening")
            link.sendall(body.encode())
            assert link.recv(1000).startswith(b"HTTP/1.1 200")
        assert service.process.wait(90) == 0
        assert [(line["level"], line["message"]) for line in service.log[1:]] == [("info", "stopped")]
    assert count(store, "head") + count(store, "blocks") == 1


def test_it_is_alive_but_not_ready_while_postgresql_is_down_and_recovers_by_itself(tmp_path):
    with Cluster(fsync="off") as cluster, started(cluster.url, tmp_path / "log") as service:

        def statuses():
            paths = ("/health", "/health/ready")
            return [httpx.get(service.url + path, timeout=60).status_code for path in paths]

        assert statuses() == [200, 200]
        cluster.stop()
        assert statuses() == [200, 503]
        cluster.start()
        wait_for(lambda: statuses() == [200, 200], "the service to be ready again")
        assert [line for line in service.log if "exception" in line] == []


def test_files_that_cannot_serve_tls_are_refused_by_name(pem, tmp_path):
    certificate, key = pem
    write_key(other := tmp_path / "other.pem")
    write_key(locked := tmp_path / "locked.pem", b"secret")
    for files, cause in [
        ((None, key), "--tls-key needs --tls-cert"),
        ((certificate, tmp_path / "absent.pem"), "absent.pem cannot be read"),
        ((certificate, None), "cert.pem cannot be used"),
        ((key, certificate), "key.pem cannot be used"),
        ((certificate, other), "other.pem is not the key of"),
        ((certificate, locked), "locked.pem has a password"),
    ]:
        with pytest.raises(Refused, match=re.escape(cause)):
            tls_context(*files)
    (both := tmp_path / "both.pem").write_bytes(key.read_bytes() + certificate.read_bytes())
    assert tls_context(both, None).minimum_version == ssl.TLSVersion.TLSv1_2
    with pytest.raises(Refused, match=r"--trusted-proxy.*'proxy'"):
        proxy_networks(["proxy"])


def test_an_exception_stays_on_one_line_of_the_log():
    error = ValueError("two\nlines")
    record = logging.LogRecord(
        "api.jobs", logging.ERROR, "", 0, "job %s failed", ("x",), (ValueError, error, None)
    )
    (line,) = JsonLines().format(record).splitlines()
    assert json.loads(line)["message"] == "job x failed"
    assert json.loads(line)["exception"] == "ValueError: two\nlines"


def test_metrics_show_a_stacks_backlog_and_keep_a_token_to_its_plant(store, client_as):
    apply_plant(store, plant_toml(), "operator")
    record_readings(store, KILN, {"nox": steady("2025-06-10T12:00", 3, 400)}, "dcs")
    own = client_as("viewer", plant="works")
    assert samples(own.get("/metrics").text) == {
        ("cems_stack_stale", "works", "kiln"): 1,
        ("cems_stack_live_readings", "works", "kiln"): 3,
        ("cems_stack_last_reading_timestamp_seconds", "works", "kiln"): minute("2025-06-10T12:02") * 60,
    }
    refresh(store, KILN)
    assert samples(own.get("/metrics").text)["cems_stack_stale", "works", "kiln"] == 0
    apply_plant(store, plant_toml().replace('"works"', '"other"'), "operator")
    other = samples(client_as("viewer", "other", plant="other").get("/metrics").text)
    assert {key[1] for key in other} == {"other"}


def test_a_sources_gap_is_in_seconds_as_prometheus_wants(store, client_as):
    apply_plant(store, PLANT, "operator")
    for _ in range(2):  # only the holder of a lease reports
        asks(store, "gateway", reports={"src": SourceReport(reachable=True, gap_minutes=7)})
    assert samples(client_as("viewer").get("/metrics").text)["cems_source_gap_seconds", "valle", "src"] == 420
