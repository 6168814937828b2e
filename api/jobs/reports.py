"""Puts the reports that are due into the outbox, which sends them."""

import asyncio

from api.jobs import attempt
from api.reports.printed.mailing import queue_due_reports
from cems.service.reports.schedule import stacks_with_mailings
from cems.store.database import Store

_EVERY_SECONDS = 300


async def run(store: Store) -> None:
    while True:
        for ref in await asyncio.to_thread(stacks_with_mailings, store):
            await attempt(f"reports of {ref}", queue_due_reports, store, ref)
        await asyncio.sleep(_EVERY_SECONDS)
