"""Exactly one collector holds a source, and another takes over when it falls silent."""

from cems import clock
from cems.plant.sources import source_plans
from cems.service.check_in import GRACE_SECONDS, LEASE_SECONDS, Assignment, CheckIn, Lease
from cems.service.sites import load_plant
from cems.store import plants, sources
from cems.store.database import Store
from cems.store.sources import SourceRow


def check_in(store: Store, plant_id: str, request: CheckIn, remote: bool) -> Assignment:
    """Take a collector's reports, and renew or grant its leases. `remote` is false inside `cems serve`."""
    received_s = clock.now_seconds()  # Before any wait for the store, which is no skew of the sender's.
    with store.write() as tx:
        plans = {name: plan for name, plan in source_plans(load_plant(tx, plant_id)).items() if plan.channels}
        tx.lock(f"sources {plant_id}")
        now_s, rows = int(clock.now_seconds()), sources.source_rows(tx, plant_id)
        asked = list(plans) if request.sources is None else request.sources
        answer = Assignment(
            leases={}, held_by_others={}, unknown=[name for name in asked if name not in plans]
        )
        changed = {}
        for name, row in rows.items():
            if row.collector_id == request.collector_id:
                row.seen_s = now_s
                _take_report(row, request, received_s)
                row.collector_id = None  # Unless it is asked for again.
                changed[name] = row
        for name, plan in plans.items():
            if name not in asked or (plan.source.remote and not remote):
                continue
            row = rows.get(name) or SourceRow(plant_id, name)
            if row.collector_id is None or _has_lapsed(row, now_s):
                if name not in changed:
                    row.report = row.collector_skew_s = None
                row.collector_id, row.collector_name = request.collector_id, request.name
                row.seen_s, row.contested_s = now_s, None
                answer.leases[name] = Lease(plan=plan, last_minute=row.last_minute)
            else:
                answer.held_by_others[name] = row.collector_name or ""
            changed[name] = row
        sources.save(tx, list(changed.values()))
    return answer


def _has_lapsed(row: SourceRow, now_s: int) -> bool:
    """Starts the time of grace, if the lease has expired. A clock that was set back must not prolong it."""
    if abs(now_s - (row.seen_s or 0)) <= LEASE_SECONDS:
        return False
    if row.contested_s is None:
        row.contested_s = now_s
    return abs(now_s - row.contested_s) >= GRACE_SECONDS


def _take_report(row: SourceRow, request: CheckIn, now_s: float) -> None:
    row.collector_skew_s = None if request.clock_seconds is None else round(request.clock_seconds - now_s)
    if (report := request.reports.get(row.name)) is None:
        return
    row.report = report.model_dump_json(exclude_defaults=True)
    if report.last_minute is not None:
        row.last_minute = report.last_minute
    if report.last_good_age_seconds is not None:
        row.last_good_s = round(now_s - report.last_good_age_seconds)
    if report.last_error is not None:
        row.last_error = report.last_error
        row.last_error_s = round(now_s - (report.last_error_age_seconds or 0))


class PlantsWithSources:
    """Lists the plants that `cems serve` collects for, and reads each version of a plant file only once."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._known: dict[tuple[str, int], bool] = {}

    def __call__(self) -> list[str]:
        with self._store.read() as tx:
            known = {}
            for key in plants.latest_versions(tx).items():
                if key not in self._known:
                    plans = source_plans(load_plant(tx, *key)).values()
                    self._known[key] = any(plan.channels and not plan.source.remote for plan in plans)
                known[key] = self._known[key]
        self._known = known
        return [plant_id for (plant_id, _), collected in known.items() if collected]
