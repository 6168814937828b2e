"""The secrets and certificates that a plant file names. Read at each use, so a change needs no restart."""

import os
import ssl
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from functools import cache
from pathlib import Path

from cems.errors import Refused


def secret_from(variable: str | None, file_name: str | None) -> str:
    if file_name is None:
        secret, lacking = os.environ.get(variable or ""), f"the environment variable {variable} is not set"
    else:
        try:
            with Path(file_name).open("rb") as file:
                data = file.read(10_000)
            # Windows PowerShell's ">" writes UTF-16.
            encoding = "utf-16" if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig"
            secret, lacking = data.decode(encoding).strip(), f"{file_name} is empty"
        except UnicodeDecodeError:
            raise Refused(f"{file_name}: save the secret with the encoding UTF-8") from None
        except (OSError, ValueError) as error:
            raise Refused(f"{file_name} cannot be read: {getattr(error, 'strerror', error)}") from None
    if not secret:
        raise Refused(lacking)
    return secret


def trusting(ca_file: str | None) -> ssl.SSLContext:
    """Checks a server's name and certificate, against a file's certificates or else the system's."""
    try:
        return ssl.create_default_context(cafile=ca_file) if ca_file else _system()
    except (OSError, ValueError) as error:
        raise Refused(f"{ca_file}: no certificate in PEM can be read from it: {error}") from None


@cache
def _system() -> ssl.SSLContext:
    return ssl.create_default_context()
