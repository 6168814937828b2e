"""Quality assurance: QAL2, AST, linearity, QAL3, the weekly range check and the calendar."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, Path, Query, Response, UploadFile

from api.http.access import Editor, Viewer
from api.http.common import STACK, Db, End, Ref, Start, Year
from api.http.lists import Listed, listing
from api.http.table_files import FormOptions, read_upload, upload_name
from cems.quality.pairing import Conditions
from cems.quality.qal2 import Procedure
from cems.service.evaluation import fresh
from cems.service.evidence.proposals import Reason
from cems.service.quality import laboratory
from cems.service.quality.answers import (
    AstResult,
    ChartRow,
    ControlChart,
    Due,
    LinearityResult,
    Qal2Result,
    RangeWeek,
    RecordedTest,
    chart_rows,
)
from cems.service.quality.checks import withdraw_check
from cems.service.quality.due import due
from cems.service.quality.qal3 import chart_interval, control_charts, enter_checks, propose_for_failures
from cems.service.quality.ranges import range_weeks
from cems.service.quality.register import get_test, list_tests, withdraw_test
from cems.service.quality.requests import (
    AstRequest,
    ChecksRequest,
    LinearityRequest,
    Qal2Request,
    campaign_fields,
    checked,
    material_of,
)

router = APIRouter(tags=["Quality"], prefix=STACK + "/qal")

Id = Annotated[int, Path(alias="id", ge=1, le=2**31)]
OneChannel = Annotated[str | None, Query(description="Only this one.", max_length=64, examples=["nox"])]
Channel = Annotated[str, Form(max_length=64, examples=["nox"])]
Text = Annotated[str | None, Form()]
Flag = Annotated[bool, Form()]
AnyResult = Qal2Result | AstResult | LinearityResult


def _campaign(
    _: Editor,
    file: UploadFile,
    options: FormOptions,
    channel: Channel,
    conditions: Annotated[Conditions | None, Form()] = None,
    exclude: Annotated[list[str] | None, Form(description="RUN=REASON, where the first run is 1.")] = None,
    laboratory: Text = None,
) -> dict[str, Any]:
    from ingest.files.quality_tables import read_runs

    runs, unit = read_runs(read_upload(file), upload_name(file), options)
    return campaign_fields(runs, unit, channel, conditions, exclude, laboratory)


UploadedCampaign = Annotated[dict[str, Any], Depends(_campaign)]


@router.post("/qal2")
def run_qal2(caller: Editor, store: Db, ref: Ref, request: Qal2Request) -> Qal2Result:
    """Fit a calibration function to a laboratory's runs. Nothing is stored without `accept`."""
    return laboratory.qal2(store, ref, caller.name, request)


@router.post("/qal2/files")
def run_qal2_from_file(
    caller: Editor,
    store: Db,
    ref: Ref,
    campaign: UploadedCampaign,
    material: Annotated[list[str] | None, Form(description="SIGNAL=VALUE, for procedure c.")] = None,
    procedure: Annotated[Procedure | None, Form()] = None,
    valid_up_to: Annotated[float | None, Form()] = None,
    range_reason: Text = None,
    accept: Flag = False,
    start: Annotated[str | None, Form(alias="from")] = None,
) -> Qal2Result:
    """The same, with the runs in a CSV, xlsx or JSON file."""
    request = checked(
        Qal2Request,
        **campaign,
        materials=[material_of(each) for each in material or () if each],
        procedure=procedure,
        valid_up_to=valid_up_to,
        range_reason=range_reason,
        accept=accept,
        start=start,
    )
    return laboratory.qal2(store, ref, caller.name, request)


@router.post("/ast")
def run_ast(caller: Editor, store: Db, ref: Ref, request: AstRequest) -> AstResult:
    """The annual surveillance test of the calibration in force. Nothing is stored without `record`."""
    return laboratory.ast(store, ref, caller.name, request)


@router.post("/ast/files")
def run_ast_from_file(
    caller: Editor,
    store: Db,
    ref: Ref,
    campaign: UploadedCampaign,
    record: Flag = False,
    replaces_qal2: Flag = False,
) -> AstResult:
    """The same, with the runs in a CSV, xlsx or JSON file."""
    request = checked(AstRequest, **campaign, record=record, replaces_qal2=replaces_qal2)
    return laboratory.ast(store, ref, caller.name, request)


@router.post("/linearity")
def run_linearity(caller: Editor, store: Db, ref: Ref, request: LinearityRequest) -> LinearityResult:
    """The linearity test with reference materials. Nothing is stored without `record`."""
    return laboratory.linearity(store, ref, caller.name, request)


@router.post("/linearity/files")
def run_linearity_from_file(
    caller: Editor,
    store: Db,
    ref: Ref,
    file: UploadFile,
    options: FormOptions,
    channel: Channel,
    range_top: Annotated[float | None, Form()] = None,
    time: Text = None,
    laboratory_name: Annotated[str | None, Form(alias="laboratory")] = None,
    record: Flag = False,
) -> LinearityResult:
    """The same, with the readings in a CSV, xlsx or JSON file."""
    from ingest.files.quality_tables import read_linearity

    request = checked(
        LinearityRequest,
        channel=channel,
        readings=read_linearity(read_upload(file), upload_name(file), options),
        range_top=range_top,
        time=time,
        laboratory=laboratory_name,
        record=record,
    )
    return laboratory.linearity(store, ref, caller.name, request)


@router.get("/tests", **listing(RecordedTest))
def list_quality_tests(_: Viewer, store: Db, ref: Ref, listed: Listed) -> Response:
    """The stored QAL2, AST and linearity tests, oldest first."""
    with store.read() as tx:
        return listed(list_tests(tx, ref), RecordedTest)


@router.get("/tests/{id}")
def get_quality_test(_: Viewer, store: Db, ref: Ref, test_id: Id) -> AnyResult:
    """A stored test, in full."""
    with store.read() as tx:
        return get_test(tx, ref, test_id)


@router.post("/tests/{id}/withdrawal")
def withdraw_quality_test(caller: Editor, store: Db, ref: Ref, test_id: Id, body: Reason) -> AnyResult:
    """The test no longer counts, and a QAL2's function goes out of force."""
    return withdraw_test(store, ref, caller.name, test_id, body.reason)


@router.get("/qal3", **listing(ControlChart))
def list_control_charts(
    _: Viewer,
    store: Db,
    ref: Ref,
    listed: Listed,
    channel: OneChannel = None,
    start: Start = None,
    end: End = None,
) -> Response:
    """Each analyser's checks on its charts, with their limits. As CSV, a row for each check at each level."""
    with fresh(store, ref) as figures:
        charts = control_charts(figures, chart_interval(figures, start, end), channel)
    return listed(chart_rows(charts), ChartRow) if listed.whole else listed(charts, ControlChart)


@router.post("/qal3/proposals", **listing(ControlChart))
def propose_qal3_corrections(
    caller: Editor,
    store: Db,
    ref: Ref,
    listed: Listed,
    channel: OneChannel = None,
    start: Start = None,
    end: End = None,
) -> Response:
    """Propose to invalidate the data that failed checks put in doubt, and give the charts."""
    return listed(propose_for_failures(store, ref, caller.name, start, end, channel), ControlChart)


@router.post("/checks")
def enter_qal3_checks(caller: Editor, store: Db, ref: Ref, request: ChecksRequest) -> ControlChart:
    """Enter zero and span checks or adjustments. The answer has the charts from the first of them on."""
    return enter_checks(store, ref, caller.name, request)


@router.post("/checks/files")
def enter_qal3_checks_from_file(
    caller: Editor, store: Db, ref: Ref, file: UploadFile, options: FormOptions, channel: Channel
) -> ControlChart:
    """The same, from a CSV, xlsx or JSON file."""
    from ingest.files.quality_tables import read_checks

    checks = read_checks(read_upload(file), upload_name(file), options)
    return enter_checks(store, ref, caller.name, checked(ChecksRequest, channel=channel, checks=checks))


@router.post("/checks/{id}/withdrawal", status_code=204)
def withdraw_qal3_check(caller: Editor, store: Db, ref: Ref, check_id: Id, body: Reason) -> None:
    """Take an entered check off the charts."""
    withdraw_check(store, ref, caller.name, check_id, body.reason)


@router.get("/range", **listing(RangeWeek))
def list_range_weeks(
    _: Viewer,
    store: Db,
    ref: Ref,
    listed: Listed,
    year: Year,
    pollutant: Annotated[str | None, Query(description="Only this one.", examples=["NOx"])] = None,
) -> Response:
    """Week by week, the share of averages over the calibration's valid range."""
    with fresh(store, ref) as figures:
        return listed(range_weeks(figures, year, pollutant), RangeWeek)


@router.get("/due", **listing(Due))
def list_due_tests(_: Viewer, store: Db, ref: Ref, listed: Listed) -> Response:
    """When each analyser's next QAL2, AST and QAL3 fall due; the most urgent first."""
    with fresh(store, ref) as figures:
        return listed(due(figures), Due)
