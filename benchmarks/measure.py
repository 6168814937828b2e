"""Timing, and the lines that every benchmark prints."""

import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import psutil


class Run(NamedTuple):
    seconds: float
    peak_mb: float


def seconds_of(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def medians(*works: Callable[[], float], repeats: int) -> list[float]:
    """Each work gives its seconds. They take turns, after one turn to warm up."""
    turns = [[work() for work in works] for _ in range(repeats + 1)][1:]
    return [statistics.median(own) for own in zip(*turns, strict=True)]


def run_process(command: Sequence[object]) -> Run:
    began, peak = time.perf_counter(), 0
    with psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.005)
        seconds = time.perf_counter() - began
        if process.returncode:
            raise RuntimeError(process.stderr.read().decode())
    return Run(seconds, peak / 1e6)


def report(what: str, value: float, unit: str, must: float, aim: float | None = None) -> None:
    """A figure for which less is better."""
    verdict = "MISSED" if value > must else "aim reached" if aim is not None and value <= aim else "reached"
    print(
        f"{what}: {value:,.2f} {unit} (must: {must:g}{f', aim: {aim:g}' if aim else ''}) {verdict}",
        flush=True,
    )
