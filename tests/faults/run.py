"""The fault run: kill and cut under load, then compare with what must be there and with an undisturbed run.

python -m tests.faults.run --faults 60
"""

import argparse
import csv
import os
import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import psycopg

from cems.times import to_minute, to_time
from tests.collect.rig import START
from tests.faults import works
from tests.faults.system import BATCH_MINUTES, System, kill_postgres
from tests.support.postgres import Cluster, new_database

KILLS = [("kill", name) for name in ("collector", "service", "database")]
LINK_FAULTS = [
    (mode, link) for link in ("collector-service", "service-database") for mode in ("cut", "hole", "deaf")
]
SECONDS_A_MINUTE = 0.1


def schedule(count, seed, kinds):
    """Rounds of one fault or two at once. Every kind has its turn before any has another."""
    chance, deck, rounds = random.Random(seed), [], []
    for _ in range(count):
        deck = deck or chance.sample(kinds, len(kinds))
        fault = deck.pop()
        if rounds and len(rounds[-1]) == 1 and rounds[-1][0][1] != fault[1] and chance.random() < 0.4:
            rounds[-1].append(fault)
        else:
            rounds.append([fault])
    return [(faults, chance.uniform(0.2, 2)) for faults in rounds]


def strike(system, cluster, faults, seconds):
    for mode, victim in faults:
        if mode != "kill":
            system.links[victim].set(mode)
        elif victim == "database":
            kill_postgres(cluster)
        else:
            system.kill(victim)
    if ("kill", "collector") in faults:
        system.start("collector")  # Perhaps with no service to ask.
    time.sleep(seconds)
    for mode, victim in faults:
        if mode != "kill":
            if victim == "service-database":
                # The link's own end acknowledges every packet, so TCP's timeouts cannot do their part.
                system.links[victim].set("cut")
            system.links[victim].set("open")
        elif victim == "database":
            cluster.start()
    if ("kill", "service") in faults:
        system.start("service")


def wait_until_all_flows(system):
    """So that the next fault meets a system at work."""
    before = system.wait_for(lambda: len(ends := system.ends()) == 4 and ends, "the service to answer")
    system.wait_for(
        lambda: sum(end != before[stack] for stack, end in system.ends().items()) == 4, "readings to flow"
    )


def start(system, limit_minutes, pace):
    system.dial["limit"], system.dial["pace"] = limit_minutes * 60, pace
    for name in ("service", "collector"):
        system.start(name)
    for pusher in system.pushers:
        pusher.start()


def finish(system, minutes):
    """Wait until each stack has reached its number of minutes."""
    ends = {stack: START + count for stack, count in minutes.items()}
    system.wait_for(
        lambda: (
            {stack: to_minute(datetime.fromisoformat(end)) for stack, end in system.ends().items()} == ends
        ),
        "the last readings",
    )


def disturbed(system, cluster, rounds, say):
    """Gives the number of minutes that each stack has by the end."""
    for pusher in system.pushers:
        pusher.pause_seconds = 0.2
    start(system, float("inf"), SECONDS_A_MINUTE / 60)
    for faults, seconds in rounds:
        wait_until_all_flows(system)
        say(" and ".join(f"{mode} {victim}" for mode, victim in faults) + f", {seconds:.1f} s")
        strike(system, cluster, faults, seconds)
    wait_until_all_flows(system)
    minutes = dict.fromkeys(works.POLLED, int(system.dial["now"] // 60) + 10)
    system.dial["limit"] = minutes["kiln"] * 60
    for pusher in system.pushers:
        pusher.limit = pusher.acknowledged + 2
        minutes[pusher.stack] = pusher.limit * BATCH_MINUTES
    finish(system, minutes)
    return minutes


def undisturbed(system, minutes):
    for pusher in system.pushers:
        pusher.limit = minutes[pusher.stack] // BATCH_MINUTES
    start(system, minutes["kiln"], 0)
    finish(system, minutes)


def audit(system, minutes):
    """Count the readings against the function that made them."""
    counts = Counter(readings=0, lost=0, wrong=0, doubled=0)
    for stack, count in minutes.items():
        answer = system.api.get(f"/stacks/{stack}/readings", headers={"Accept": "text/csv"})
        stored = {}
        for row in csv.DictReader(answer.raise_for_status().text.removeprefix("\ufeff").splitlines()):
            key = (row["channel"], to_minute(datetime.fromisoformat(row["time"])) - START)
            counts["doubled"] += key in stored
            stored[key] = (float(row["value"] or "nan"), row["status"])
        for channel in works.CHANNELS:
            for minute in range(count):
                found = stored.pop((channel, minute), None)
                true = (works.true_value(stack, channel, minute), works.true_status(minute))
                counts.update(readings=1, lost=found is None, wrong=found not in (None, true))
        counts["doubled"] += len(stored)
    for pusher in system.pushers:
        counts["doubled"] += max(0, pusher.stored - minutes[pusher.stack] * len(works.CHANNELS))
    with psycopg.connect(system.database_url) as connection:
        counts["doubled"] += connection.execute("SELECT count(*) FROM conflicts").fetchone()[0]
    return counts


def results(system):
    """Every average, load and verdict."""
    asked = [
        "averages?period=short",
        "averages?period=day",
        "loads",
        f"compliance?year={to_time(START).year}",
    ]
    return [
        (stack, line)
        for stack in (*works.POLLED, *works.PUSHED)
        for query in asked
        for line in system.api.get(f"/stacks/{stack}/{query}", headers={"Accept": "text/csv"})
        .raise_for_status()
        .text.splitlines()[1:]
    ]


def fault_run(rounds, server_url, cluster, folder, extension=None, say=print):
    """The run's figures. `cluster` is None where the database server is not ours to kill."""
    with ExitStack() as stack:
        analysers = stack.enter_context(works.Analysers())
        urls = [stack.enter_context(new_database(server_url)) for _ in range(2)]
        for url in urls if extension else ():
            with psycopg.connect(url) as connection:
                connection.execute(f'CREATE EXTENSION IF NOT EXISTS "{extension}"')
        with System(urls[0], analysers, folder / "disturbed") as system:
            minutes = disturbed(system, cluster, rounds, say)
            figures, found = dict(audit(system, minutes)), results(system)
            figures["posts_retried"] = sum(pusher.retries for pusher in system.pushers)
            surprises = [each for pusher in system.pushers for each in pusher.surprises]
        say("the same readings again, undisturbed")
        with System(urls[1], analysers, folder / "undisturbed") as system:
            undisturbed(system, minutes)
            expected = results(system)
    for text in set(surprises):
        say(f"a post was answered with {text}")
    return {
        "faults": sum(len(faults) for faults, _ in rounds),
        **figures,
        "posts_failed": len(surprises),
        "results": len(expected),
        "results_differing": len(set(found) ^ set(expected)),
    }


def has_passed(figures):
    return not any(
        figures[name] for name in ("lost", "wrong", "doubled", "posts_failed", "results_differing")
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--postgres-bin", metavar="FOLDER", help="where initdb and postgres are")
    parser.add_argument("--setting", action="append", default=[], metavar="NAME=VALUE", help="of PostgreSQL")
    parser.add_argument("--extension", help="create it in each database, such as timescaledb")
    parser.add_argument("--database-url", help="make databases on this server; it is cut off, but not killed")
    options = parser.parse_args()
    if options.postgres_bin:
        os.environ["PATH"] = options.postgres_bin + os.pathsep + os.environ["PATH"]
    folder, began = Path(tempfile.mkdtemp(prefix="cems-faults-")), time.monotonic()
    print(f"logs are in {folder}, and are kept if the run fails")
    with ExitStack() as stack:
        settings = dict(each.split("=", 1) for each in options.setting)
        cluster = None if options.database_url else stack.enter_context(Cluster(**settings))
        kinds = [each for each in KILLS + LINK_FAULTS if cluster or each != ("kill", "database")]
        rounds = schedule(options.faults, options.seed, kinds)
        figures = fault_run(rounds, options.database_url or cluster.url, cluster, folder, options.extension)
    for name, value in (figures | {"seconds": round(time.monotonic() - began)}).items():
        print(f"{name.replace('_', ' '):18}{value:10,}")
    if not has_passed(figures):
        sys.exit("the fault run FAILED")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
