"""From an OPC UA value with its status to a number or a problem."""

from asyncua import ua

from ingest.reader import Raw, shortest_float32

# Good by their severity, and yet not what the instrument measured.
_NOT_MEASURED = ("GoodLocalOverride", "GoodEdited", "GoodNoData", "GoodFaultState", "GoodInitiateFault")


def status_of(code: ua.StatusCode | None) -> str:
    """Its name. The low 16 bits only tell of limits, overflow and the like."""
    if code is None:
        return "Good"
    return ua.StatusCode(ua.UInt32(code.value & 0xFFFF0000)).name


def raw_of(answer: ua.DataValue) -> Raw:
    variant, status = answer.Value or ua.Variant(), status_of(answer.StatusCode)
    number = variant.Value if isinstance(variant.Value, int | float) else None
    if number is not None and variant.VariantType == ua.VariantType.Float:
        number = shortest_float32(number)
    if status == "BadNodeIdUnknown":
        return Raw(None, "the server has no such node (BadNodeIdUnknown)")
    if status.startswith("Bad"):
        return Raw(None, f"the server gives the status {status}")
    if not status.startswith("Good") or status.startswith(_NOT_MEASURED):
        return Raw(number, f"the server gives the status {status}")
    if number is None:
        kind = "an array" if isinstance(variant.Value, list) else variant.VariantType.name
        return Raw(None, f"the node holds {kind}, not a number")
    return Raw(number)
