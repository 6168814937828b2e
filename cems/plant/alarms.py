"""Where alarms and live figures go: the `alarms` and `publish` tables."""

import re
from ipaddress import ip_address
from typing import TYPE_CHECKING, Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from cems.plant.alarm_kinds import AlarmKind, Severity
from cems.plant.section import Id, Mistake, Section, require_known

if TYPE_CHECKING:
    from cems.plant.model import Plant


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _address(text: str) -> str:
    if len(text) > 254 or not re.fullmatch(r"[\w.!#$%&'*+/^`{|}~-]+@[A-Za-z0-9]([\w.-]*\w)?", text, re.ASCII):
        raise Mistake("write one plain e-mail address, as in environment@example.com")
    return text


def _host(text: str) -> str:
    if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-fA-F]*:[0-9a-fA-F]*:[\w:.%]*", text, re.ASCII):
        raise Mistake("write only a name or an IP address; the port goes in 'port'")
    return text


def _variable(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", name) or name.upper() in ("CEMS_DB", "CEMS_TOKEN"):
        raise Mistake('write the name of a variable that holds this secret alone, as in "SMTP_PASSWORD"')
    return name


def _http_url(url: str) -> str:
    hint = "write the address as in https://example.com/alarms"
    try:
        parts = urlsplit(url)
        port = parts.port
        _host(parts.hostname or "")
    except ValueError:
        raise Mistake(hint) from None
    if "@" in parts.netloc:
        raise Mistake("keep passwords out of the plant file; a receiver can check the signature")
    if parts.scheme not in ("http", "https") or port == 0 or not re.fullmatch(r"[!-~]+", url):
        raise Mistake(hint)
    return url


_HttpUrl = Annotated[str, AfterValidator(_http_url)]
EmailAddress = Annotated[str, AfterValidator(_address)]
_Host = Annotated[str, AfterValidator(_host)]
_Variable = Annotated[str, AfterValidator(_variable)]
_Port = Annotated[int, Field(ge=1, le=65535)]


class Smtp(Section):
    """The server that takes the plant's e-mail."""

    host: _Host
    port: _Port | None = None
    """By default 587, or 465 with `tls`, or 25 with `none`."""
    security: Literal["starttls", "tls", "none"] = "starttls"
    sender: EmailAddress = Field(alias="from")
    username: str | None = None
    password_env: _Variable | None = None
    """The environment variable that holds the password."""
    password_file: str | None = None
    """The file that holds the password."""
    ca_file: str | None = None
    """The certificates to trust, in PEM, in place of the system's."""

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if bool(self.password_env) + bool(self.password_file) != bool(self.username):
            raise Mistake(
                "'username' goes with exactly one of 'password_env' and 'password_file'", "username"
            )
        if self.username and self.security == "none" and not is_loopback(self.host):
            raise Mistake('the password would travel in the clear; use "starttls" or "tls"', "security")
        return self


class Receiver(Section):
    """Which alarms somebody gets."""

    stacks: list[str] | None = None
    """Only those of these stacks, and those of the whole plant."""
    kinds: list[AlarmKind] | None = None
    """Only these kinds."""
    min_severity: Severity = "warning"
    """`critical` leaves the warnings out."""
    cleared: bool = True
    """Also tell when an alarm has cleared."""

    def wants(self, stack: str | None, kind: str, severity: Severity) -> bool:
        return (
            (self.stacks is None or stack is None or stack in self.stacks)
            and (self.kinds is None or kind in self.kinds)
            and (self.min_severity == "warning" or severity == "critical")
        )


class EmailReceiver(Receiver):
    """People who get alarms by e-mail."""

    to: list[EmailAddress] = Field(min_length=1, max_length=50)


class Webhook(Receiver):
    """A system that gets alarms as signed HTTP requests."""

    url: _HttpUrl
    secret_env: _Variable | None = None
    """The environment variable that holds the signing secret."""
    secret_file: str | None = None
    """The file that holds the signing secret."""
    ca_file: str | None = None
    """The certificates to trust, in PEM, in place of the system's."""

    @model_validator(mode="after")
    def _has_one_secret(self) -> Self:
        if bool(self.secret_env) == bool(self.secret_file):
            raise Mistake("give exactly one of 'secret_env' and 'secret_file', to sign with", "secret_env")
        return self


class Alarms(Section):
    """When alarms are raised, and who gets them."""

    silent_minutes: int = Field(10, ge=2, le=10_080)
    """A stack, a channel or a source is silent after this long without a reading."""
    long_startup_hours: float = Field(12, gt=0, le=8784)
    """A start-up is long from this age."""
    long_unknown_minutes: int = Field(60, ge=1, le=10_080)
    """An unknown state is long from this age."""
    clear_minutes: int = Field(10, ge=0, le=1440)
    """An alarm that may come and go clears once its cause has been gone for this long."""
    ignore: list[AlarmKind] = Field(default_factory=list)
    """Kinds that are never raised."""
    dashboard_url: _HttpUrl | None = None
    """Where people reach this service, for a link in messages."""
    smtp: Smtp | None = None
    email: list[EmailReceiver] = Field(default_factory=list, max_length=50)
    webhooks: dict[Id, Webhook] = Field(default_factory=dict, max_length=20)

    def check(self, plant: "Plant") -> None:
        if self.email and self.smtp is None:
            raise Mistake(
                "e-mail needs a server; add [alarms.smtp] with 'host' and 'from'", "alarms", "email"
            )
        receivers: list[tuple[str, str | int, Receiver]] = [
            *(("email", place, each) for place, each in enumerate(self.email)),
            *(("webhooks", name, each) for name, each in self.webhooks.items()),
        ]
        for table, key, receiver in receivers:
            for stack in receiver.stacks or ():
                require_known(stack, plant.stacks, "stack", "alarms", table, key, "stacks")


class Publish(Section):
    """The read-only OPC UA server that gives the control room the live figures and the alarms."""

    host: _Host = "127.0.0.1"
    """The address to listen on."""
    port: _Port = 4841
    security: Literal["sign_and_encrypt", "none"] = "sign_and_encrypt"
    certificate_file: str | None = None
    """The server's certificate. Left out, it makes one and keeps it."""
    key_file: str | None = None
    """The private key of `certificate_file`."""
    username: str | None = None
    """Left out, whoever reaches the port may read."""
    password_env: _Variable | None = None
    """The environment variable that holds the password."""
    password_file: str | None = None
    """The file that holds the password."""

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if bool(self.certificate_file) != bool(self.key_file):
            raise Mistake("'certificate_file' and 'key_file' go together", "key_file")
        if bool(self.password_env) + bool(self.password_file) != bool(self.username):
            raise Mistake(
                "'username' goes with exactly one of 'password_env' and 'password_file'", "username"
            )
        for key in ("certificate_file", "username"):
            if self.security == "none" and getattr(self, key):
                raise Mistake('it cannot be used with security = "none"; remove one of the two', key)
        return self
