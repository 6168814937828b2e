"""From registers to numbers."""

import struct
import sys
from collections.abc import Sequence

from cems.plant.points import BIT_TABLES, DataType, Register
from ingest.reader import Raw, shortest_float32

_FORMATS: dict[DataType, str] = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "float32": ">f",
    "int64": ">q",
    "uint64": ">Q",
    "float64": ">d",
}
_SMALLEST_NORMAL = {"float32": 2.0**-126, "float64": sys.float_info.min}


def decode(register: Register, words: Sequence[int]) -> Raw:
    """The value in `words`, which are the register's addresses in the order of the wire.

    CDAB and DCBA send the least significant word first; BADC and DCBA swap the bytes of each word.
    """
    if register.table in BIT_TABLES:
        return Raw(bool(words[0]))
    ordered = words[::-1] if register.order in ("CDAB", "DCBA") else words
    swapped = register.order in ("BADC", "DCBA")
    data = b"".join(word.to_bytes(2, "little" if swapped else "big") for word in ordered)
    (value,) = struct.unpack(_FORMATS[register.type], data)
    pattern = int.from_bytes(data)
    if 0 < abs(value) < _SMALLEST_NORMAL.get(register.type, 0):
        # A 50.0 with its words swapped reads 2.4e-41, which would pass for a compliant zero.
        return Raw(None, f"{value:.2g} is a denormal number; the byte order is probably wrong", pattern)
    return Raw(shortest_float32(value) if register.type == "float32" else value, None, pattern)
