"""How a source has fared lately. Each change is logged once."""

import logging
from collections.abc import Mapping
from itertools import islice

from cems.readings import Status
from cems.service.check_in import MAX_TEXT, SourceReport
from ingest.collect.clock import Clock
from ingest.collect.samples import Sample

log = logging.getLogger(__name__)


def short(text: str | None) -> str | None:
    """Fit for a report, whatever a device put in it."""
    return text and "".join(char if char.isprintable() else " " for char in text[:MAX_TEXT])


class Health:
    def __init__(self, name: str, clock: Clock) -> None:
        self._name = name
        self._clock = clock
        self._reachable: bool | None = None
        self._good_at: float | None = None
        self._error: str | None = None
        self._error_at: float | None = None
        self._failing: dict[str, str] = {}
        self.skew_seconds: float | None = None
        self.history_error: str | None = None

    def answered(self, samples: Mapping[str, Sample]) -> None:
        if not self._reachable:
            log.info("%s answers", self._name)
        self._reachable = True
        failing = {name: sample.problem for name, sample in samples.items() if sample.problem}
        for name in failing.keys() - self._failing.keys():
            self.noticed(f"{name}: {failing[name]}")
        self._failing = failing
        if any(sample.status != Status.FAULT for sample in samples.values()):
            self._good_at = self._clock.steady()

    def unanswered(self, cause: str) -> None:
        if self._reachable:
            self._error = None  # A new outage is logged even if its cause is the old one.
        self._reachable, self._failing = False, {}
        self.noticed(cause)

    def noticed(self, error: str) -> None:
        if error != self._error:
            log.warning("%s: %s", self._name, error)
        self._error, self._error_at = error, self._clock.steady()

    def report(self) -> SourceReport:
        now = self._clock.steady()
        return SourceReport(
            reachable=self._reachable,
            last_good_age_seconds=None if self._good_at is None else now - self._good_at,
            last_error=short(self._error),
            last_error_age_seconds=None if self._error_at is None else now - self._error_at,
            failing_channels={name: short(text) or "" for name, text in islice(self._failing.items(), 200)},
            clock_skew_seconds=None if self.skew_seconds is None else round(self.skew_seconds, 1) + 0.0,
            history_error=short(self.history_error),
        )
