"""The time in which each page's data is served, with ten years of the simulated works stored.

Chromium opens each page once, to learn which requests it makes. Their times are added up as if they came
one after another, and a new minute is stored before each turn, as it is in a running service.
"""

import statistics
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path

import httpx

from api.demo import load_history, load_paperwork, new_works
from benchmarks.measure import report, seconds_of
from cems.service.evaluation import refresh
from cems.service.plants import apply_plant
from cems.service.recording import record_readings
from cems.service.sites import StackRef
from cems.service.tokens import create_token
from cems.store.opening import open_store
from cems.times import Interval, local_day
from ingest.simulator.works import works_toml
from tests.support import serving
from tests.web.browsing import chromium, new_page, settled
from tests.web.views import KILN, correction_on, views

YEARS, TURNS = 10, 5


def requests_of(url: str, headers: dict[str, str], paths: dict[str, str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    with chromium() as browser:
        for name, path in paths.items():
            page, made = new_page(browser, url), found.setdefault(name, [])
            page.set_extra_http_headers(headers)
            page.on(
                "request", lambda request, made=made: "/static/" in request.url or made.append(request.url)
            )
            page.goto(path)
            if settled(page).errors:
                raise RuntimeError(f"{name}: {page.errors}")
            page.context.close()
    return found


def fetch(client: httpx.Client, urls: list[str]) -> None:
    for url in dict.fromkeys(urls):
        client.get(url).raise_for_status()


def main() -> None:
    works, history = new_works(YEARS)
    stored, today = Interval(history.start, history.end - TURNS), local_day(history.end, works.plant.zone)
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(open_store(path := Path(folder) / "cems.db")) as store,
    ):
        apply_plant(store, works_toml(), "operator")
        load_history(store, works, stored)
        load_paperwork(store, works, stored)
        headers = {"Authorization": f"Bearer {create_token(store, 'operator', 'benchmark', 'admin')}"}
        with serving(path, "--jobs", "none") as url:
            httpx.post(
                f"{url}/v1{KILN}/corrections", json=correction_on(today), headers=headers
            ).raise_for_status()
            pages = {
                name: [each.removeprefix(url) for each in made]
                for name, made in requests_of(url, headers, views(today)).items()
            }

        # A new process, so that the first turn finds nothing in its caches, and no job fills them.
        seconds: dict[str, list[float]] = {name: [] for name in pages}
        with (
            serving(path, "--jobs", "none") as url,
            httpx.Client(base_url=url, headers=headers, timeout=120) as client,
        ):
            for minute in range(stored.end, history.end):
                for stack, batch in works.readings(Interval(minute, minute + 1)).items():
                    record_readings(store, StackRef(works.plant.id, stack), batch, "operator")
                    refresh(store, StackRef(works.plant.id, stack))
                for name, urls in pages.items():
                    seconds[name].append(seconds_of(partial(fetch, client, urls)))
    for name, (first, *later) in seconds.items():
        about = f"{name} ({len(set(pages[name]))} requests; {first * 1000:.0f} ms just after a start)"
        report(about, statistics.median(later) * 1000, "ms", must=300)
