import pytest

from cems.errors import Refused
from tests.collect.rig import modbus, plan_of

OPCUA = 'protocol = "opcua"\nurl = "opc.tcp://127.0.0.1:4840"\n'
MODBUS = modbus(5020)
INPUT = 'table = "input", address = 0'


@pytest.mark.parametrize(
    ("source", "place", "message"),
    [
        (MODBUS, f'{INPUT}, type = "float32"', r"a\.source\.order: a float32 needs its byte order"),
        (MODBUS, INPUT, r"a\.source\.type: say how"),
        (MODBUS, f'{INPUT}, type = "int16", bit = 16', r"source\.bit: .* 0 to 15"),
        (MODBUS, f'{INPUT}, type = "int16", scale = 0', r"source\.scale: "),
        (MODBUS, 'table = "input", address = 65535, type = "int32", order = "ABCD"', "past the last"),
        (MODBUS, 'table = "coil", address = 0, type = "int16"', r"source\.type: a coil is a single bit"),
        (MODBUS, 'node = "s=a"', r"source\.node: its source is Modbus"),
        (OPCUA, f'{INPUT}, type = "int16"', r"source\.table: its source is OPC UA"),
        (OPCUA, 'node = "Kiln1.NOx"', r"source\.node: write a node id"),
        (OPCUA, 'node = "ns=2;i=x"', r"source\.node: write a node id"),
        (
            OPCUA + 'password = "secret"',
            'node = "s=a"',
            r"src\.password: unknown key; did you mean 'password_",
        ),
        (OPCUA + 'username = "u"', 'node = "s=a"', r"src\.username: .*password_env"),
        (OPCUA + 'username = "u"\npassword_env = "CEMS_DB"', 'node = "s=a"', r"src\.password_env: "),
        (OPCUA.replace("//", "//u:secret@"), 'node = "s=a"', r"src\.url: keep passwords out"),
        (OPCUA.replace("opc.tcp", "http"), 'node = "s=a"', r"src\.url: write"),
        (OPCUA + 'server_fingerprint = "ab"', 'node = "s=a"', r"src\.server_fingerprint: write the 64"),
        (OPCUA + "poll_seconds = 7", 'node = "s=a"', r"src\.poll_seconds: it must divide a minute"),
        (
            OPCUA + 'status = [{ means = "fault", node = "s=f", channels = ["b"] }]',
            'node = "s=a"',
            "no channel",
        ),
        (MODBUS + 'transport = "rtu"', 'table = "coil", address = 0', r"src\.host: 'serial_port' goes"),
        (MODBUS.replace(".1", ".1:502"), 'table = "coil", address = 0', r"src\.host: .*goes in 'port'"),
    ],
)
def test_a_mistake_in_a_source_is_refused_with_its_key(source, place, message):
    with pytest.raises(Refused, match=message):
        plan_of(source, {"a": place})


def test_a_channel_must_name_a_source_that_exists():
    with pytest.raises(Refused, match=r"b\.source\.name: there is no source 'scr'; did you mean 'src'"):
        plan_of(OPCUA, {}, '[stacks.kiln.channels.b]\nunit = "t"\nsource = { name = "scr", node = "s=a" }')


def test_opc_ua_is_signed_and_encrypted_unless_the_file_says_otherwise():
    source = plan_of('protocol = "opcua"\nurl = "opc.tcp://dcs/path"', {}).source
    assert (source.security, source.url) == ("sign_and_encrypt", "opc.tcp://dcs:4840/path")
