"""Which minutes of a source are done with, and which are still to be asked of its history."""

from collections.abc import Iterable, Sequence

from cems.times import Interval

MAX_RUNS = 1000


class Runs:
    """A set of minutes, as sorted intervals. Past `MAX_RUNS` of them the earliest are forgotten."""

    def __init__(self, runs: Iterable[Sequence[int]] = ()) -> None:
        self.runs = [Interval(*run) for run in runs]

    def __contains__(self, minute: int) -> bool:
        return any(run.start <= minute < run.end for run in self.runs)

    @property
    def minutes(self) -> int:
        return sum(run.minutes for run in self.runs)

    def add(self, new: Interval) -> None:
        if not new.minutes:
            return
        apart = []
        for run in self.runs:
            if run.start <= new.end and new.start <= run.end:
                new = new.hull(run)
            else:
                apart.append(run)
        self.runs = sorted([*apart, new])[-MAX_RUNS:]

    def remove(self, old: Interval) -> None:
        parts = (
            part
            for run in self.runs
            for part in (
                Interval(run.start, min(run.end, old.start)),
                Interval(max(run.start, old.end), run.end),
            )
        )
        self.runs = [part for part in parts if part.minutes]

    def gap_before(self, minute: int) -> Interval:
        """The minutes between the last run that precedes `minute` and it; none if there is no such run."""
        return Interval(max((run.end for run in self.runs if run.end <= minute), default=minute), minute)

    def as_lists(self) -> list[list[int]]:
        return [list(run) for run in self.runs]
