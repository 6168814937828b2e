"""Where a collector keeps its spool and its certificate."""

import os
import re
from pathlib import Path


def data_folder(store_address: str) -> Path:
    """CEMS_DATA; or else cems-data, beside a SQLite store or in the working folder."""
    if named := os.environ.get("CEMS_DATA"):
        return Path(named).expanduser()
    return (Path() if "://" in store_address else Path(store_address).expanduser().parent) / "cems-data"


def spool_folder(store_name: str) -> Path:
    """Of `cems serve`. Each store has its own, so that readings never go to another."""
    name = store_name.partition("://")[2] or Path(store_name).name
    return data_folder(store_name) / ("spool-" + re.sub(r"[^\w-]+", "-", name)[-100:])
