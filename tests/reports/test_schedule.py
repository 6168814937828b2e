import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from api.jobs import reports as job
from api.notify.sending import serve_receiver
from api.reports.printed.mailing import mail_of, queue_due_reports
from cems import clock
from cems.errors import Refused
from cems.plant.model import parse_plant
from cems.service.plants import apply_plant
from cems.service.reports.schedule import due_mails, queue_report
from cems.service.watch.outbox import list_deliveries
from cems.store import journal
from cems.store.opening import open_store
from tests.reports.reading import PLANT, plain_kiln, sheets_of, text_of
from tests.support import wait_for
from tests.support.works import KILN, minute
from tests.watch.receivers import Mailbox

BARE = PLANT.format(overrides="", limit="")


def mailing(keys='every = "day"', port=25, to='"staff@example.com"'):
    server = (
        f'[alarms.smtp]\nhost = "127.0.0.1"\nport = {port}\nsecurity = "none"\nfrom = "cems@example.com"\n'
    )
    return f"{server}[[reports.email]]\nto = [{to}]\n{keys}\n"


@pytest.fixture
def at(monkeypatch):
    return lambda time: monkeypatch.setattr(clock, "now_seconds", lambda: minute(time) * 60)


def periods(store):
    return [each.period for each in due_mails(store, KILN)]


def deliveries(store):
    with store.read() as tx:
        return list_deliveries(tx, "works")


async def test_the_job_mails_the_report_with_its_notices_and_files(store, at):
    with Mailbox() as mailbox:
        keys = 'every = "day"\nformats = ["pdf", "xlsx"]\nlanguage = "es"'
        plain_kiln(store, 520, more=mailing(keys, mailbox.port))
        at("2025-06-11T06:00")
        running = asyncio.create_task(job.run(store))
        await asyncio.to_thread(wait_for, lambda: deliveries(store))
        running.cancel()
        serve_receiver(store, "works", "email:staff@example.com", threading.Event())
    (message,) = mailbox.messages
    assert message["Subject"].startswith("Informe diario de emisiones: Martes, 10 de junio de 2025")
    assert "Superación. Por encima del límite diario: NOx." in message.get_body().get_content()
    pdf, workbook = (part.get_content() for part in message.iter_attachments())
    assert "520,0 500 Superación" in text_of(pdf)
    assert "Resumen" in sheets_of(workbook)


@pytest.mark.parametrize(
    ("keys", "time", "expected"),
    [
        ('every = "day"', "2025-06-11T05:59", []),
        ('every = "day"', "2025-06-11T06:00", ["2025-06-10"]),
        ('every = "day"', "2025-06-20T06:00", ["2025-06-19"]),
        ('every = "month"\nafter_hours = 72', "2025-07-03T23:59", []),
        ('every = "month"\nafter_hours = 72', "2025-07-04T00:00", ["2025-06"]),
        ('every = "year"\nafter_hours = 0', "2026-01-01T00:00", ["2025"]),
    ],
)
def test_a_new_mailing_begins_with_the_latest_period_that_is_due(store, at, keys, time, expected):
    plain_kiln(store, 100, more=mailing(keys))
    at(time)
    assert periods(store) == expected


def test_missed_reports_are_made_up_for_and_a_new_address_gets_only_the_latest(store, at):
    plain_kiln(store, 100, more=mailing())
    at("2025-06-11T07:00")
    queue_due_reports(store, KILN)
    at("2025-06-13T07:00")
    apply_plant(store, BARE + mailing(to='"staff@example.com", "new@example.com"'), "operator")
    assert [(each.period, len(each.to)) for each in due_mails(store, KILN)] == [
        ("2025-06-11", 1),
        ("2025-06-12", 2),
    ]
    at("2025-12-01T07:00")
    assert len(periods(store)) == 31


def test_a_report_goes_once_with_two_processes_and_after_a_restart(any_store, address, at):
    plain_kiln(any_store, 100, more=mailing())
    at("2025-06-11T07:00")
    (due,) = due_mails(any_store, KILN)
    mail = mail_of(any_store, due)
    with any_store.read() as tx:
        before = journal.head(tx).seq
    with closing(open_store(address)) as other, ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda store: queue_report(store, due, mail), (any_store, other)))
    with closing(open_store(address)) as restarted, restarted.read() as tx:
        assert journal.head(tx).seq == before + 1
    assert periods(any_store) == []
    assert len(deliveries(any_store)) == 1


def test_a_stack_with_no_record_is_not_mailed(store):
    apply_plant(store, BARE + mailing(), "operator")
    assert periods(store) == []


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('[[reports.email]]\nto = ["staff@example.com"]\nevery = "day"', "needs a server"),
        (mailing('every = "day"\nstacks = ["klin"]'), "no stack 'klin'"),
        (mailing('every = "week"'), "every"),
        (mailing(to='"staff"'), "e-mail address"),
    ],
)
def test_a_mailing_that_cannot_work_is_refused(more, message):
    with pytest.raises(Refused, match=message):
        parse_plant(BARE + more)
