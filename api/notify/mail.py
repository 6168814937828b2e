"""E-mail over SMTP."""

import smtplib
from contextlib import closing, suppress
from email.message import EmailMessage
from email.utils import formatdate

from api.notify import TIMEOUT_SECONDS
from api.notify.secrets import secret_from, trusting
from cems.plant.alarms import Smtp
from cems.service.watch.outbox import Mail, Undelivered

_PORTS = {"starttls": 587, "tls": 465, "none": 25}


def send_mail(smtp: Smtp, to: str, mail: Mail, message_id: str, created_s: int) -> None:
    """Raises `Refused` unless the server has taken it."""
    message = _message(smtp, to, mail, message_id, created_s)
    password = secret_from(smtp.password_env, smtp.password_file) if smtp.username else ""
    port = smtp.port or _PORTS[smtp.security]
    try:
        with closing(_connect(smtp, port)) as server:
            if smtp.security == "starttls":
                server.starttls(context=trusting(smtp.ca_file))
            if smtp.username:
                server.login(smtp.username, password)
            server.send_message(message, smtp.sender, [to])
            # It has been taken: a failed goodbye must not have it sent again.
            with suppress(OSError):
                server.quit()
    except smtplib.SMTPRecipientsRefused as error:
        raise _answered(smtp, *error.recipients[to]) from None
    except smtplib.SMTPResponseException as error:
        raise _answered(smtp, error.smtp_code, error.smtp_error) from None
    except UnicodeError:
        raise Undelivered("the SMTP user name and password must be ASCII") from None
    except OSError as error:
        raise Undelivered(f"the SMTP server {smtp.host}:{port}: {error.strerror or error}") from None


def _connect(smtp: Smtp, port: int) -> smtplib.SMTP:
    # Left to itself, smtplib looks up this machine's name in the DNS, which can take many seconds.
    own_name = smtp.sender.rpartition("@")[2]
    if smtp.security == "tls":
        return smtplib.SMTP_SSL(
            smtp.host, port, own_name, timeout=TIMEOUT_SECONDS, context=trusting(smtp.ca_file)
        )
    return smtplib.SMTP(smtp.host, port, own_name, timeout=TIMEOUT_SECONDS)


def _answered(smtp: Smtp, code: int, text: bytes | str) -> Undelivered:
    said = text.decode(errors="replace") if isinstance(text, bytes) else text
    return Undelivered(f"the SMTP server {smtp.host} answered {code} {said}")


def _message(smtp: Smtp, to: str, mail: Mail, message_id: str, created_s: int) -> EmailMessage:
    message = EmailMessage()
    message["From"], message["To"] = smtp.sender, to
    # The library would decode "=?...?=" in a name, line breaks and all.
    message["Subject"] = " ".join(mail.subject.split()).replace("=?", "= ?")
    message["Date"] = formatdate(created_s)
    message["Message-ID"] = f"<{message_id}@{smtp.sender.rpartition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(mail.text, cte="quoted-printable")
    for attachment in mail.attachments:
        main, _, sub = attachment.media_type.partition("/")
        message.add_attachment(attachment.data, maintype=main, subtype=sub, filename=attachment.name)
    return message
