"""Continuous emissions monitoring: from minute readings to verdicts and loads.

The names in `__all__` are the Python API. All else in the packages `cems`, `ingest` and `api` is internal.
"""

from typing import TYPE_CHECKING, Any

from cems.errors import Refused

if TYPE_CHECKING:
    from cems.notebook import Evaluation, evaluate, parse_plant, read_plant

__all__ = ["Evaluation", "Refused", "evaluate", "parse_plant", "read_plant"]
__version__ = "1.0.0"


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without numpy and polars.
    if name not in __all__:
        raise AttributeError(f"module 'cems' has no attribute '{name}'")
    from cems import notebook

    return getattr(notebook, name)
