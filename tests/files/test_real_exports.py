"""Other people's exports, where the folder of outside data is at hand."""

import csv

import pytest

from cems.plant.model import parse_plant
from ingest.files.mapping import FileMapping, parse_mapping
from ingest.files.readings import ReadingsFile
from tests.files.reading import opened, read, rows_of

ZHEJIANG = """
sheet = "气"
time = "序号"
numbered_from = 2020-03-31
ignore_units = true
status = "数据状态#5"
status_columns = { dust = "数据状态#1", so2 = "数据状态#2", nox = "数据状态#3", o2 = "数据状态#4" }
statuses = { N = "ok", T = "ok", C = "calibration", M = "maintenance", D = "fault", F = "stopped" }
[channels]
"烟尘(mg/m3)" = "dust"
"二氧化硫(mg/m3)" = "so2"
"氮氧化物(mg/m3)" = "nox"
"氧气含量(%)" = "o2"
"烟气温度(℃)" = "temp"
"烟气压力(KPa)" = "pres"
"烟气湿度(%)" = "h2o"
"烟气流速(m/s)" = "flow"
"""


def test_a_campbell_logger_file_is_read(shared):
    mapping = (
        'timezone = "UTC"\nchannels = { "BattV_Avg" = "mode", "DiffVolt(8)" = "nox" }\nignore_units = true'
    )
    rows = read((shared / "data/exports/toa5.dat").read_bytes(), mapping)
    assert rows == [
        ("mode", f"2022-06-14 15:{minute}", volts, "ok")
        for minute, volts in zip(range(36, 41), (13.66, 13.66, 13.66, 13.67, 13.66), strict=True)
    ]


def test_a_wincc_tag_log_is_read(shared):
    mapping = """
    channel = "VarName"
    value = "VarValue"
    status = "Validity"
    timezone = "UTC"
    channels = { IO_BODY_TEMPERATURE_RCEa = "nox", IO_SENSOR1_DATA_RCEa = "o2" }
    statuses = { 1 = "ok" }
    """
    path = shared / "data/exports/wincc.csv"
    file = opened(path.read_bytes(), mapping)
    expected = [
        ("nox", f"{at[6:10]}-{at[3:5]}-{at[:2]} {at[11:-3]:0>5}", float(value.replace(",", ".")), "ok")
        for name, at, value, *_ in csv.reader(path.read_text().splitlines(), delimiter=";")
        if name == "IO_BODY_TEMPERATURE_RCEa"
    ]
    assert rows_of(file)[:499] == expected
    assert file.skipped == {"$RT_OFF$": 2, "IO_RAW_SENSOR1_DATA_RCEa": 499}


def test_a_workbook_of_numbered_minutes_equals_its_plain_form(shared):
    case = shared / "cases/zhejiang-minutes"
    plant = parse_plant((case / "plant.toml").read_text(encoding="utf-8"))

    def rows(path, mapping):
        with path.open("rb") as file:
            return rows_of(ReadingsFile(file, path.name, plant.stack("boiler"), plant.zone, mapping))

    sheet = rows(shared / "data/exports/zhejiang.xlsx", parse_mapping(ZHEJIANG.encode(), "mapping"))
    plain = rows(case / "readings.csv", FileMapping())
    assert [(c, t, s) for c, t, _, s in sheet] == [(c, t, s) for c, t, _, s in plain]
    assert [row[2] for row in sheet] == pytest.approx([row[2] for row in plain])
