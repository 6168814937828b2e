"""Background jobs. Each module has `async def run(store)`, which works until it is cancelled."""

import asyncio
import importlib
import logging
import pkgutil
from collections.abc import Callable
from typing import TYPE_CHECKING

from cems.errors import Refused, Unavailable, suggest

if TYPE_CHECKING:
    from cems.store.database import Store

log = logging.getLogger(__name__)


def jobs_named(names: str) -> list[str]:
    """From "all", "none", or names with commas."""
    known = [module.name for module in pkgutil.iter_modules(__path__)]
    asked = {"all": known, "none": []}.get(names, [name.strip() for name in names.split(",")])
    for name in asked:
        if name not in known:
            raise Refused(f"there is no job '{name}'; {suggest(name, known)}")
    return asked


async def supervise(name: str, store: "Store") -> None:
    """Run a job, and start it again whenever it fails."""
    while True:
        try:
            job = await asyncio.to_thread(importlib.import_module, f"{__name__}.{name}")
            await job.run(store)
            return
        except Refused as error:
            log.warning("job %s waits: %s", name, error)
        except Exception:
            log.exception("job %s failed, and starts again", name)
        await asyncio.sleep(2)


async def attempt(what: str, work: Callable[..., object], *arguments: object) -> bool:
    """Do one stack's blocking work in a thread. Its failure is logged, and does not stop the others'."""
    try:
        await asyncio.to_thread(work, *arguments)
    except Unavailable:
        raise
    except Refused as error:
        log.error("%s: %s", what, error)
    except Exception:
        log.exception("%s failed", what)
    else:
        return True
    return False
