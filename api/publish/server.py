"""One OPC UA endpoint, whose nodes mirror a set of points."""

import hmac
import logging
import os
import socket
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NoReturn

from asyncua import ua
from asyncua.common.node import Node
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.server import Server
from asyncua.server.user_managers import UserManager
from asyncua.ua.status_codes import StatusCodes

import cems
from api.notify.secrets import secret_from
from cems.errors import Refused
from cems.plant.alarms import Publish
from cems.service.watch.points import Point
from ingest.opcua.credentials import Identity, fingerprint, kept_identity, load_identity

log = logging.getLogger(__name__)

NAMESPACE = "urn:cems"
_TYPES = {
    float: ua.VariantType.Double,
    int: ua.VariantType.Int32,
    bool: ua.VariantType.Boolean,
    str: ua.VariantType.String,
    datetime: ua.VariantType.DateTime,
}
_ENCRYPTED = [
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
]


class _Readers(UserManager):
    """Nobody is an administrator: the library's default makes one of whoever calls themself "admin"."""

    def __init__(self, settings: Publish) -> None:
        self._settings = settings

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> User | None:
        settings = self._settings
        if settings.username is not None:
            try:
                secret = secret_from(settings.password_env, settings.password_file)
            except Refused as error:
                log.error("nobody can sign in to the OPC UA server: %s", error)
                return None
            matches = hmac.compare_digest((password or "").encode(), secret.encode(errors="replace"))
            if not matches or username != settings.username:
                return None
        return User(UserRole.User)


def _no_registration(*_: object, **__: object) -> NoReturn:
    raise ServiceError(StatusCodes.BadServiceUnsupported)


def _identity(settings: Publish, folder: Path) -> Identity:
    if settings.certificate_file and settings.key_file:
        return load_identity(Path(settings.certificate_file), Path(settings.key_file))
    # Clients look in the certificate for the name that they dialled.
    return kept_identity(folder, "server", [] if settings.host in ("0.0.0.0", "::") else [settings.host])


class Endpoint:
    def __init__(self, settings: Publish) -> None:
        self.settings = settings
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        self.url = f"opc.tcp://{host}:{settings.port}"
        self._server: Server
        self._index = 0
        self._nodes: dict[str, Node] = {}
        self._shown: dict[str, Point] = {}

    async def start(self, folder: Path) -> None:
        """`folder` keeps the certificate, if the settings name none."""
        settings = self.settings
        try:
            # Tried first, since building the address space takes seconds.
            family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
            socket.create_server((settings.host, settings.port), family=family).close()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
            raise Refused(f"cannot listen on {self.url}: {cause}") from None
        identity = None if settings.security == "none" else _identity(settings, folder)
        server = self._server = Server(user_manager=_Readers(settings))
        await server.init()
        server.set_endpoint(self.url)
        server.set_server_name("cems")
        await server.set_build_info(NAMESPACE, "cems", "cems", cems.__version__, "", datetime.now(UTC))
        await server.set_application_uri(identity.application_uri if identity else f"{NAMESPACE}:server")
        server.set_security_policy(_ENCRYPTED if identity else [ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens(
            [ua.UserNameIdentityToken if settings.username else ua.AnonymousIdentityToken]
        )
        # The library lets anybody list another server here, without a session.
        for service in ("register_server", "register_server2"):
            setattr(server.iserver, service, _no_registration)
        if identity:
            await server.load_certificate(identity.certificate_der, "der")
            await server.load_private_key(identity.key_der, format="der")
            log.info(
                "the OPC UA server's certificate has the SHA-256 %s", fingerprint(identity.certificate_der)
            )
        self._index = await server.register_namespace(NAMESPACE)
        await server.start()
        log.info("publishing at %s", self.url)

    async def stop(self) -> None:
        await self._server.stop()

    async def show(self, points: Mapping[str, Point]) -> None:
        """A node that is no longer among the points stays, with a bad status."""
        gone = {name: Point(point.type, None) for name, point in self._shown.items() if name not in points}
        for name, point in {**points, **gone}.items():
            if self._shown.get(name) != point:
                await self._write(name, point)

    async def show_silence(self) -> None:
        await self.show({name: point._replace(silent=True) for name, point in self._shown.items()})

    async def _write(self, name: str, point: Point) -> None:
        kind, now = _TYPES[point.type], ua.DateTime.now(UTC)
        if name not in self._nodes:
            parent, _, leaf = name.rpartition(".")
            self._nodes[name] = await (await self._folder(parent)).add_variable(
                *self._names(name, leaf), ua.Variant(), datatype=ua.NodeId(ua.Int32(kind.value))
            )
        if point.silent or point.value is None:
            code = StatusCodes.BadNoCommunication if point.silent else StatusCodes.BadNoValue
            variant, status = ua.Variant(), ua.StatusCode(ua.UInt32(code))
        else:
            value = point.value.astimezone(UTC) if isinstance(point.value, datetime) else point.value
            variant, status = ua.Variant(value, kind), ua.StatusCode()
        stamped = ua.DataValue(variant, status, SourceTimestamp=now, ServerTimestamp=now)
        await self._server.write_attribute_value(self._nodes[name].nodeid, stamped)
        self._shown[name] = point

    async def _folder(self, name: str) -> Node:
        if not name:
            return self._server.get_objects_node()
        if name not in self._nodes:
            parent, _, leaf = name.rpartition(".")
            self._nodes[name] = await (await self._folder(parent)).add_folder(*self._names(name, leaf))
        return self._nodes[name]

    def _names(self, name: str, leaf: str) -> tuple[ua.NodeId, ua.QualifiedName]:
        return ua.NodeId(ua.String(name), ua.Int16(self._index)), ua.QualifiedName(leaf, self._index)
