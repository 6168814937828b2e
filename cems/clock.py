"""The one place where the service asks for the time."""

import time


def now_seconds() -> float:
    """Seconds since 1970, UTC."""
    return time.time()


def now_minute() -> int:
    """The minute that is running, counted from 1970, UTC."""
    return int(now_seconds() // 60)
