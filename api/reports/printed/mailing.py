"""A scheduled report as an e-mail."""

from api.reports.printed.common import out_of_date
from api.reports.printed.emissions import title_of
from api.reports.printed.files import stack_file
from api.reports.printed.notices import notices
from api.reports.printed.wording import Wording
from cems.service.reports.making import stack_report
from cems.service.reports.schedule import DueMail, due_mails, queue_report
from cems.service.sites import StackRef
from cems.service.watch.outbox import Attachment, Mail
from cems.store.database import Store
from cems.times import zone_named


def queue_due_reports(store: Store, ref: StackRef) -> None:
    for due in due_mails(store, ref):
        queue_report(store, due, mail_of(store, due))


def mail_of(store: Store, due: DueMail) -> Mail:
    """Its text has the report's notices, so that a reader need not open the file to see an exceedance."""
    series = due.series
    stamped = stack_report(store, series.ref, due.period)
    report, time = stamped.report, stamped.stamp.made_at
    say = Wording(series.language, zone_named(report.timezone))
    title, period = title_of(say, report)
    subject = f"{title}: {period} · {report.stack_name} · {report.plant_name}"
    subject = "".join(letter if letter.isprintable() else " " for letter in subject)[:200]
    lines = [
        subject,
        *(f"{notice.label} {notice.text}" for notice in (*notices(say, report), *out_of_date(say, stamped))),
        say("The report is attached, as it was issued on {time}.", time=time)
        if stamped.issued
        else say(
            "The report is attached. It is a draft, made from the record as it stood at {time}.", time=time
        ),
        say("Journal head {head}", head=stamped.stamp.journal_head),
    ]
    files = [stack_file(store, stamped, each, series.language) for each in series.formats]
    return Mail(
        subject=subject, text="\n\n".join(lines), attachments=[Attachment(**each._asdict()) for each in files]
    )
