"""Reading a node's raw history (OPC UA Part 11)."""

from datetime import UTC, datetime

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua import uaerrors

from ingest.opcua.session import status_name
from ingest.opcua.values import raw_of, status_of
from ingest.reader import Record

PAGE_VALUES = 500
MAX_PAGES = 2000

_NOT_KEPT = (
    "BadHistoryOperationInvalid",
    "BadHistoryOperationUnsupported",
    "BadNodeIdUnknown",
    "BadNotImplemented",
    "BadNotReadable",
    "BadNotSupported",
    "BadServiceUnsupported",
    "BadUserAccessDenied",
)
_NO_BOUND = ("BadBoundNotFound", "BadBoundNotSupported")


async def read_history(client: Client, node: ua.NodeId, start: float, end: float) -> list[Record] | None:
    """The last record before `start` and all up to `end`, in order; None if the server keeps none."""
    first, last = (datetime.fromtimestamp(seconds, UTC) for seconds in (start, end))
    try:
        records = await _pages(client, node, _details(first, last, PAGE_VALUES))
    except uaerrors.UaStatusCodeError as error:
        if status_name(error) in _NOT_KEPT:
            return None
        if status_name(error) != "BadNoData":
            raise
        records = []
    if not any(record.seconds <= start for record in records):
        records += await _last_before(client, node, first)
    return sorted(records, key=lambda record: record.seconds)


async def _pages(client: Client, node: ua.NodeId, details: ua.ReadRawModifiedDetails) -> list[Record]:
    records: list[Record] = []
    continuation = None
    for _ in range(MAX_PAGES):
        page, continuation = await _page(client, node, details, continuation)
        records += page
        if not continuation:
            return records
    await _page(client, node, details, continuation, release=True)
    raise uaerrors.UaError(f"an hour of history has more than {MAX_PAGES} pages")


async def _last_before(client: Client, node: ua.NodeId, moment: datetime) -> list[Record]:
    """For servers that return no bounds: with only an end time, history is read backwards."""
    details = _details(ua.get_win_epoch(), moment, 1)
    details.ReturnBounds = False
    try:
        page, continuation = await _page(client, node, details, None)
        if continuation:
            await _page(client, node, details, continuation, release=True)
    except uaerrors.UaStatusCodeError:
        return []
    # A server that read forwards instead gives its oldest record, which may have been replaced long ago.
    for record in page[:1]:
        since = datetime.fromtimestamp(record.seconds, UTC)
        if since < moment:
            return await _pages(client, node, _details(since, moment, PAGE_VALUES)) or [record]
    return []


def _details(start: datetime, end: datetime, values: int) -> ua.ReadRawModifiedDetails:
    return ua.ReadRawModifiedDetails(
        IsReadModified=False,
        StartTime=start,
        EndTime=end,
        NumValuesPerNode=values,
        ReturnBounds=True,
    )


async def _page(
    client: Client,
    node: ua.NodeId,
    details: ua.ReadRawModifiedDetails,
    continuation: bytes | None,
    release: bool = False,
) -> tuple[list[Record], bytes | None]:
    parameters = ua.HistoryReadParameters(
        HistoryReadDetails=details,
        TimestampsToReturn=ua.TimestampsToReturn.Source,
        ReleaseContinuationPoints=release,
        NodesToRead=[ua.HistoryReadValueId(NodeId=node, ContinuationPoint=continuation)],
    )
    (result,) = await client.uaclient.history_read(parameters)
    if release:
        return [], None
    result.StatusCode.check()
    records = [
        Record(stamp.timestamp(), raw_of(each))
        for each in getattr(result.HistoryData, "DataValues", None) or []
        if (stamp := each.SourceTimestamp or each.ServerTimestamp)
        and status_of(each.StatusCode) not in _NO_BOUND
    ]
    return records, result.ContinuationPoint
