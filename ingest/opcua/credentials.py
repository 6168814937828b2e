"""The collector's certificate and the secrets that a plant file names."""

import hashlib
import os
import socket
import tempfile
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from cems.errors import Refused
from cems.plant.parse import decode
from cems.plant.sources import OpcUaSource

CERTIFICATE_NAME = "opcua-certificate.der"
KEY_NAME = "opcua-key.pem"
VALID_DAYS = 20 * 365  # Nobody is there to renew it, and to have every server trust the new one.
MAX_FILE_BYTES = 100_000


class Identity(NamedTuple):
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey
    path: Path

    @property
    def application_uri(self) -> str:
        """Servers refuse a client whose application URI is not the one in its certificate."""
        for extension in self.certificate.extensions:
            if isinstance(extension.value, x509.SubjectAlternativeName):
                for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier):
                    return uri
        raise Refused(f"{self.path}: an OPC UA certificate needs a URI among its subject alternative names")

    @property
    def certificate_der(self) -> bytes:
        return self.certificate.public_bytes(serialization.Encoding.DER)

    @property
    def key_der(self) -> bytes:
        return _key_bytes(self.key, serialization.Encoding.DER)


def first_certificate(chain: bytes) -> bytes:
    """A server may send its issuers' certificates after its own. In DER, bytes 2 and 3 hold the length."""
    return chain[: 4 + int.from_bytes(chain[2:4])]


def fingerprint(certificate_der: bytes) -> str:
    return hashlib.sha256(certificate_der).hexdigest()


def password_of(source: OpcUaSource) -> str:
    """Read at each connection, so that a changed file needs no restart."""
    if source.password_file:
        text = decode(_read(Path(source.password_file)), source.password_file)
        if first_line := text.lstrip("\n").partition("\n")[0]:
            return first_line
        raise Refused(f"{source.password_file}: it is empty; write the password on its first line")
    if password := os.environ.get(source.password_env or ""):
        return password
    raise Refused(f"the environment variable {source.password_env}, for the password, is not set")


def load_identity(certificate_file: Path, key_file: Path) -> Identity:
    """From a certificate and its key, each in PEM or DER."""
    public, private = _read(certificate_file), _read(key_file)
    try:
        load = x509.load_pem_x509_certificate if b"-----BEGIN" in public else x509.load_der_x509_certificate
        certificate = load(public)
    except ValueError:
        raise Refused(f"{certificate_file}: this is not a certificate in PEM or DER") from None
    try:
        if b"-----BEGIN" in private:
            key = serialization.load_pem_private_key(private, None)
        else:
            key = serialization.load_der_private_key(private, None)
    except (ValueError, TypeError):
        raise Refused(f"{key_file}: this is not a private key in PEM or DER, without a passphrase") from None
    if not isinstance(key, rsa.RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise Refused(f"{key_file}: this is not the RSA key of {certificate_file}")
    return Identity(certificate, key, certificate_file)


def own_identity(source: OpcUaSource, folder: Path) -> Identity:
    """The certificate that the source names, or else the one kept in `folder`."""
    if source.certificate_file and source.key_file:
        return load_identity(Path(source.certificate_file), Path(source.key_file))
    return kept_identity(folder)


def kept_identity(folder: Path, role: str = "collector", hosts: Sequence[str] = ()) -> Identity:
    """Made on first use, for this machine's name and for `hosts`, its other names and addresses."""
    certificate_file, key_file = folder / CERTIFICATE_NAME, folder / KEY_NAME
    if not certificate_file.exists():
        key = rsa.generate_private_key(65537, 2048)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _write(key_file, _key_bytes(key, serialization.Encoding.PEM))
            _write(certificate_file, _self_signed(key, role, hosts).public_bytes(serialization.Encoding.DER))
        except OSError as error:
            raise Refused(f"{folder}: the {role}'s certificate cannot be saved: {error.strerror}") from None
    return load_identity(certificate_file, key_file)


def _self_signed(key: rsa.RSAPrivateKey, role: str, hosts: Sequence[str]) -> x509.Certificate:
    host = socket.gethostname().encode("ascii", "ignore").decode() or "localhost"
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"cems {role} on {host}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "cems"),
        ]
    )
    # From last year on, for servers whose clocks are behind.
    start = datetime.now(UTC) - timedelta(days=365)
    uri = x509.UniformResourceIdentifier(f"urn:{host}:cems:{role}")
    names = [uri, *map(_alternative_name, dict.fromkeys([host, *hosts]))]
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    purposes = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    return (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + timedelta(days=365 + VALID_DAYS))
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage(purposes), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )


def _alternative_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode() if not host.isascii() else host)


def _key_bytes(key: rsa.RSAPrivateKey, encoding: serialization.Encoding) -> bytes:
    return key.private_bytes(encoding, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MAX_FILE_BYTES)
    except (OSError, ValueError) as error:
        raise Refused(f"{path}: it cannot be read: {getattr(error, 'strerror', error)}") from None


def _write(path: Path, data: bytes) -> None:
    """Whole or not at all, and readable by its owner alone."""
    handle, draft = tempfile.mkstemp(dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(handle)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
