"""A kiln that is fed live under a clock that the test moves."""

import threading

import numpy as np

from api.notify.sending import serve_receiver
from cems import clock
from cems.readings import Status
from cems.service.evaluation import refresh
from cems.service.plants import apply_plant
from cems.service.recording import importing, record_readings
from cems.service.watch.alarms import list_alarms
from cems.service.watch.live import live
from cems.service.watch.outbox import list_deliveries, receivers_due
from cems.service.watch.rounds import Watch
from tests.support.works import KILN, minute, steady

OFF, STARTUP, NORMAL, UNKNOWN = 0, 1, 2, 9


def plant_toml(more="", rules="oficemen-waste", overrides="", limit="", zone="Europe/Madrid"):
    """At 10 % O2, a reading is its standardised value. 100 comes off it: the limit is met at 600."""
    return f"""
[plant]
id = "works"
name = "Valle works"
timezone = "{zone}"

[stacks.kiln]
name = "Kiln 1"
rules = "{rules}"
o2_reference = 10
overrides = {{ {overrides} }}
state = {{ channel = "mode", codes = {{ 0 = "off", 1 = "startup", 2 = "normal" }} }}

[stacks.kiln.channels]
nox = {{ measures = "NOx", unit = "mg/Nm3", basis = "dry", range = [0, 3000] }}
o2 = {{ measures = "O2", unit = "%", basis = "dry" }}
mode = {{ unit = "code" }}

[[stacks.kiln.limits]]
pollutant = "NOx"
value = 500
{limit}

{more}
"""


def mail_to(port, *addresses, more=""):
    return f"""
[alarms.smtp]
host = "127.0.0.1"
port = {port}
security = "none"
from = "cems@example.com"

[[alarms.email]]
to = {list(addresses or ["shift@example.com"])}
{more}
"""


def hook_to(url, name="scada", more=""):
    return f'[alarms.webhooks.{name}]\nurl = "{url}"\nsecret_env = "HOOK_SECRET"\n{more}\n'


def batch(start, minutes, nox, mode=NORMAL, status=Status.OK):
    return {
        "nox": steady(
            start, minutes, np.nan if nox is None else nox, Status.FAULT if nox is None else status
        ),
        "o2": steady(start, minutes, 10),
        "mode": steady(start, minutes, mode),
    }


class Kiln:
    def __init__(self, store, monkeypatch, start="2025-06-10T00:00", toml=None):
        self.store, self.next_minute = store, minute(start)
        self.seconds = self.next_minute * 60 + 2
        monkeypatch.setattr(clock, "now_seconds", lambda: self.seconds)
        monkeypatch.setenv("HOOK_SECRET", "a shared secret")
        self.apply(toml or plant_toml())
        self.restart()

    def apply(self, toml):
        apply_plant(self.store, toml, "operator")

    def restart(self):
        self.watch = Watch(self.store)

    def look(self):
        refresh(self.store, KILN)
        while self.watch.quick_round() or self.watch.slow_round():
            pass
        return self

    def wait(self, minutes=0, seconds=0):
        self.seconds += minutes * 60 + seconds
        return self.look()

    def record(self, readings, minutes):
        self.next_minute += minutes
        self.seconds = max(self.seconds, self.next_minute * 60 + 2)
        record_readings(self.store, KILN, readings, "dcs")
        return self.look()

    def feed(self, minutes, nox, **more):
        """The next minutes, in one batch, just after the last has ended."""
        return self.record(batch(self.next_minute, minutes, nox, **more), minutes)

    def import_file(self, readings):
        with importing(self.store, KILN, "operator") as intake:
            intake.add(readings)
            intake.note_file("history.csv", "0" * 64)
        return self.look()

    def live(self, at=None):
        return live(self.store, KILN, at)

    def alarms(self, status=None, kind=None):
        with self.store.read() as tx:
            return list(list_alarms(tx, "works", status, kind=kind))[::-1]

    def active(self):
        return {alarm.kind for alarm in self.alarms("active")}

    def one(self, kind):
        (alarm,) = self.alarms(kind=kind)
        return alarm

    def messages(self):
        with self.store.read() as tx:
            return list_deliveries(tx, "works")

    def deliver(self):
        for plant, receiver in receivers_due(self.store):
            serve_receiver(self.store, plant, receiver, threading.Event())
