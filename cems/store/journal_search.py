"""Looking entries up in the journal."""

from collections.abc import Iterator, Mapping, Sequence

from cems.store.database import Transaction
from cems.store.journal import Entry
from cems.times import Interval

_PAGE = 500


def search(
    tx: Transaction,
    equal: Mapping[str, str | None],
    interval: Interval,
    hidden_acts: Sequence[str],
    newest_first: bool,
) -> Iterator[Entry]:
    """`equal` has values for columns, None for any. `hidden_acts` are the beginnings of acts to leave out."""
    wanted = {column: value for column, value in equal.items() if value is not None}
    conditions = [f"{column} = ?" for column in wanted] + ["act NOT LIKE ?"] * len(hidden_acts)
    conditions += ["time_s >= ?", "time_s < ?", "seq < ?" if newest_first else "seq > ?"]
    sql = (
        f"SELECT {', '.join(Entry._fields)} FROM journal WHERE {' AND '.join(conditions)} "
        f"ORDER BY seq {'DESC' if newest_first else 'ASC'} LIMIT {_PAGE}"
    )
    given = (*wanted.values(), *(f"{act}%" for act in hidden_acts), interval.start * 60, interval.end * 60)
    last = 2**31 - 1 if newest_first else 0
    while rows := tx.rows(sql, (*given, last)):
        yield from map(Entry._make, rows)
        last = rows[-1][0]
