import pytest

from cems.readings import Status
from ingest.collect.minutes import Minute, minute_reading
from ingest.collect.samples import Sample, Sampler
from ingest.reader import Raw
from tests.collect.rig import plan_of

OK, CALIBRATION, MAINTENANCE = Status.OK, Status.CALIBRATION, Status.MAINTENANCE
FAULT, STOPPED, UNREACHABLE = Status.FAULT, Status.STOPPED, Status.UNREACHABLE
OPCUA = 'protocol = "opcua"\nurl = "opc.tcp://127.0.0.1:1"\n'


def reading(*runs, is_code=False):
    """Of a minute with twelve polls, from (how many, value, status)."""
    samples = [Sample(value, status) for count, value, status in runs for _ in range(count)]
    return minute_reading(samples, 12, is_code)


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ([(6, 10, OK), (6, 20, OK)], (15, OK)),
        ([(6, 10, OK)], (10, OK)),
        ([(5, 10, OK)], (None, UNREACHABLE)),
        ([(6, 10, OK), (6, 900, FAULT)], (10, OK)),
        ([(5, 10, OK), (7, 900, FAULT)], (900, FAULT)),
        ([(5, 10, OK), (7, None, FAULT)], (None, FAULT)),
        ([(11, 10, OK), (1, 400, CALIBRATION)], (400, CALIBRATION)),
        ([(11, 10, OK), (1, 0, MAINTENANCE)], (0, MAINTENANCE)),
        ([(11, 0, MAINTENANCE), (1, 400, CALIBRATION)], (400, CALIBRATION)),
        ([(6, 10, OK), (6, 0, STOPPED)], (10, OK)),
        ([(4, 10, OK), (7, 0, STOPPED), (1, 400, CALIBRATION)], (0, STOPPED)),
    ],
)
def test_samples_become_a_minute_by_the_stated_rule(runs, expected):
    assert reading(*runs) == expected


def test_a_mean_has_seven_digits_and_a_steady_value_keeps_all_of_its_own():
    assert reading((8, 1, OK), (4, 2, OK)) == (1.333333, OK)
    assert reading((12, 123456789.25, OK)) == (123456789.25, OK)


def test_a_code_is_its_most_frequent_value_and_the_latest_of_equals():
    assert reading((7, 1, OK), (5, 3, OK), is_code=True) == (1, OK)
    assert reading((6, 1, OK), (6, 3, OK), is_code=True) == (3, OK)
    assert reading((7, True, OK), (5, False, OK)) == (1, OK)


def test_the_mode_channel_is_never_averaged_though_the_plant_file_does_not_say_so():
    state = '[stacks.kiln.state]\nchannel = "mode"\ncodes = { 1 = "startup", 2 = "normal", 3 = "shutdown" }'
    plan = plan_of(OPCUA, {"mode": 'node = "s=m"', "feed": 'node = "s=m"'}, state)
    minute, sampler = Minute(plan, 0), Sampler(plan)
    for seconds in range(0, 60, 5):
        minute.add(seconds, sampler.sample({"s=m": Raw(1 if seconds < 30 else 3)}, seconds))
    assert minute.rows() == {"kiln": [("mode", 0, 3, OK), ("feed", 0, 2, OK)]}


def statuses(signal, words, **answers):
    """The status of the channel "a" in polls 5 s apart, as the status word goes through `words`."""
    sampler = Sampler(plan_of(OPCUA, {"a": f'node = "s=a", status = [{{ node = "s=w", {signal} }}]'}))
    polls = ({"s=a": answers.get("a", Raw(1)), "s=w": w if isinstance(w, Raw) else Raw(w)} for w in words)
    return [sampler.sample(poll, 5 * place)["kiln/a"].status for place, poll in enumerate(polls)]


def test_a_status_comes_from_a_bit_a_word_or_a_boolean():
    assert statuses('means = "calibration", bit = 2', [0, 4, 3, -1]) == [OK, CALIBRATION, OK, CALIBRATION]
    assert statuses('means = "maintenance", values = [2, 3]', [1, 2, 3]) == [OK, MAINTENANCE, MAINTENANCE]
    assert statuses('means = "fault", invert = true', [True, False]) == [OK, FAULT]


def test_calibration_lasts_for_the_hold_off_after_the_gas():
    found = statuses('means = "calibration", holdoff_seconds = 10', [0, 1, 0, 0, 0])
    assert found == [OK, CALIBRATION, CALIBRATION, CALIBRATION, OK]


@pytest.mark.parametrize(
    "unreadable", [Raw(None, "BadNodeIdUnknown"), Raw(0, "Uncertain"), Raw(float("nan"))]
)
def test_a_value_is_not_ok_while_its_status_signal_cannot_be_read(unreadable):
    assert statuses('means = "calibration"', [unreadable, 0]) == [FAULT, OK]


def test_a_signal_outranks_the_bad_value_that_comes_with_it():
    assert statuses('means = "stopped"', [1, 0], a=Raw(None, "BadOutOfService")) == [STOPPED, FAULT]


def test_an_analysers_signal_covers_the_channels_that_it_names_or_else_all():
    signals = """status = [
        { means = "calibration", node = "s=cal", channels = ["nox", "kiln/so2"] },
        { means = "maintenance", node = "s=work" },
    ]"""
    sampler = Sampler(plan_of(OPCUA + signals, dict.fromkeys(["nox", "so2", "dust"], 'node = "s=a"')))

    def found(calibrating, working):
        answers = {"s=a": Raw(1), "s=cal": Raw(calibrating), "s=work": Raw(working)}
        return [sample.status for sample in sampler.sample(answers, 0).values()]

    assert found(1, 0) == [CALIBRATION, CALIBRATION, OK]
    assert found(1, 1) == [CALIBRATION, CALIBRATION, MAINTENANCE]
