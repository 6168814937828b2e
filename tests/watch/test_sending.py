import base64
import hashlib
import hmac
import json
import ssl
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from api.notify.secrets import secret_from
from api.notify.webhook import signature
from cems.service.watch import raising
from cems.service.watch.outbox import Attachment, Mail, deliver_next, queue_mail
from tests.watch.receivers import Mailbox
from tests.watch.rig import Kiln, hook_to, mail_to, plant_toml

RAISED, CLEARED = ("alarm.raised", "stack_silent"), ("alarm.cleared", "stack_silent")


def silenced(kiln):
    return kiln.feed(30, 300).wait(minutes=10)


def test_the_signature_is_that_of_the_standard_webhooks_example():
    secret, body = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", b'{"test": 2432232314}'
    signed = signature(secret, "msg_p5jXN8AQM9LWM0D4loKWxJek", 1614265330, body)
    assert signed == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_secret_is_read_from_a_file_as_people_save_it(tmp_path, encoding):
    (tmp_path / "secret").write_text("año 1 \r\n  \n", encoding)
    assert secret_from(None, str(tmp_path / "secret")) == "año 1"


def test_a_webhook_is_signed_and_a_mail_says_what_and_where(new_kiln, hook, mailbox):
    more = '[alarms]\ndashboard_url = "https://cems.example.com/"' + mail_to(mailbox.port) + hook_to(hook.url)
    kiln = silenced(new_kiln(toml=plant_toml(more).replace("Valle works", "Añorga\\r\\nBcc: b@example.com")))
    kiln.deliver()
    ((headers, body),), (mail,) = hook.calls, mailbox.messages
    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    digest = hmac.new(b"a shared secret", signed, hashlib.sha256).digest()
    assert headers["webhook-signature"] == "v1," + base64.b64encode(digest).decode()
    assert json.loads(body)["data"] == kiln.one("stack_silent").model_dump(mode="json")
    assert mail["Subject"] == (
        "[Critical] Añorga Bcc: b@example.com, Kiln 1: The stack has had no reading since 2025-06-10 00:30."
    )
    assert (mail["To"], mail["Bcc"]) == ("shift@example.com", None)
    assert "https://cems.example.com/plants/works/alarms" in mail.get_content()


@pytest.mark.parametrize("status", [500, 404, 307])
def test_a_refused_call_is_tried_again_ever_later_and_keeps_its_id_and_its_place(new_kiln, hook, status):
    kiln, hook.status = silenced(new_kiln(toml=plant_toml(hook_to(hook.url)))), status
    kiln.feed(10, 300)
    tried_at = []
    for second in range(16):
        kiln.deliver()
        tried_at += [second] * (len(hook.calls) - len(tried_at))
        kiln.seconds += 1
    assert tried_at == [0, 2, 6, 14]
    assert {each.error for each in kiln.messages()} > {None}
    hook.status = 200
    kiln.restart()
    kiln.wait(seconds=14).deliver()
    assert hook.events == [RAISED] * 5 + [CLEARED]
    assert len({headers["webhook-id"] for headers, _ in hook.calls}) == 2
    assert [each.status for each in kiln.messages()] == ["sent", "sent"]


def test_an_unknown_address_holds_up_no_other_and_is_reported(new_kiln, mailbox):
    mailbox.refusing.add("gone@example.com")
    kiln = silenced(new_kiln(toml=plant_toml(mail_to(mailbox.port, "gone@example.com", "shift@example.com"))))
    kiln.deliver()
    kiln.look().wait(minutes=15).deliver()
    assert [mail["To"] for mail in mailbox.messages] == ["shift@example.com"] * 2
    assert "answered 550 no such user" in kiln.one("delivery_failing").message
    kiln.apply(plant_toml(mail_to(mailbox.port)))
    kiln.wait(minutes=10).deliver()
    assert kiln.wait(minutes=1).active() == {"stack_silent"}
    assert {each.status for each in kiln.messages() if "gone" in each.receiver} == {"dropped"}


def test_receivers_get_only_what_they_asked_for(new_kiln, hook):
    toml = plant_toml(hook_to(hook.url, more='min_severity = "critical"\ncleared = false'))
    kiln = new_kiln(toml=toml).feed(30, 700).wait(minutes=10).feed(10, 700)
    kiln.deliver()
    assert (hook.events, len(kiln.alarms())) == ([RAISED], 2)


def test_an_alarm_is_not_stored_without_its_messages(new_kiln, hook, monkeypatch):
    kiln = new_kiln(toml=plant_toml(hook_to(hook.url)))
    with monkeypatch.context() as patch:
        patch.setattr(raising, "queue_alarm", lambda *_: 1 / 0)
        assert silenced(kiln).alarms() == []
    kiln.wait(minutes=1).deliver()
    assert hook.events == [RAISED]


def test_a_message_whose_sender_died_goes_once_its_claim_has_run_out(new_kiln, hook):
    kiln = silenced(new_kiln(toml=plant_toml(hook_to(hook.url))))

    def die(*_):
        raise SystemExit

    with pytest.raises(SystemExit):
        deliver_next(kiln.store, "works", "webhook:scada", die)
    kiln.wait(seconds=119).deliver()
    assert hook.events == []
    kiln.wait(seconds=1).deliver()
    assert hook.events == [RAISED]


def test_senders_that_race_send_each_mail_once_with_its_attachment(any_store, monkeypatch, mailbox):
    kiln = Kiln(any_store, monkeypatch, toml=plant_toml(mail_to(mailbox.port)))
    attached = Attachment(name="día.pdf", media_type="application/pdf", data=bytes(range(256)))
    with any_store.write() as tx:
        for key in "abcdefgha":
            queue_mail(
                tx, "works", ["a@example.com"], Mail(subject=key, text="", attachments=[attached]), key
            )
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: kiln.deliver(), range(4)))
    assert sorted(mail["Subject"] for mail in mailbox.messages) == list("abcdefgh")
    (part,) = mailbox.messages[0].iter_attachments()
    assert (part.get_filename(), part.get_content()) == ("día.pdf", bytes(range(256)))


@pytest.fixture
def certificate(tmp_path):
    """A file with a self-signed certificate for 127.0.0.1, and a server's context that presents it."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=mail")
    made = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False)
        .sign(key, hashes.SHA256())
    )
    pem, public, private = serialization.Encoding.PEM, tmp_path / "ca.pem", tmp_path / "key.pem"
    public.write_bytes(made.public_bytes(pem))
    private.write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(public, private)
    return public, context


@pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_mail_goes_only_to_a_trusted_server_and_with_the_password(
    kiln, client_as, certificate, tmp_path, security
):
    ca_file, context = certificate
    password_file, editor = tmp_path / "password", client_as("editor")
    options = {"tls_context": context} if security == "starttls" else {"ssl_context": context}

    def signs_in(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"cems", b"right"), handled=False)

    with Mailbox(authenticator=signs_in, auth_required=True, auth_require_tls=False, **options) as mailbox:

        def error(more=f"ca_file = '{ca_file}'"):
            keys = f"security = '{security}'\nusername = 'cems'\npassword_file = '{password_file}'\n{more}"
            kiln.apply(plant_toml(mail_to(mailbox.port).replace('security = "none"', keys)))
            return editor.post("/v1/plants/works/messages/test").json()["items"][0]["error"]

        assert "password cannot be read" in error()
        password_file.write_text("wrong")
        assert "answered 535" in error()
        password_file.write_bytes(b"\xef\xbb\xbfright\r\n")
        assert "certificate verify failed" in error("")
        assert mailbox.messages == []
        assert error() is None
        assert mailbox.messages[0]["Subject"] == "[Test] Valle works"
