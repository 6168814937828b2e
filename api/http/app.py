"""The application: routes, guards and background jobs."""

import asyncio
import importlib
import pkgutil
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Any

from fastapi import APIRouter, Depends, FastAPI
from fastapi_offline import FastAPIOffline

import cems
from api.http import routes
from api.http.access import Gate
from api.http.body_limit import BodyLimit
from api.http.headers import SecurityHeaders
from api.http.known_names import refuse_unknown_names
from api.http.problems import answer_with_problems, describe_problems
from api.jobs import supervise
from api.web.pages import add_dashboard
from cems.store.database import Store

_DESCRIPTION = """Minute readings in; averages, verdicts, loads and annual returns out.

Send `Authorization: Bearer TOKEN`. Times are ISO 8601 with the plant's offset, and ranges are half open.
Concentrations are in mg/Nm3. Missing data is null, never zero. Errors are RFC 9457 problem documents.
"""


def routers() -> list[APIRouter]:
    # Routes are tried in order, and readings are posted for every stack each minute.
    modules = sorted(pkgutil.iter_modules(routes.__path__), key=lambda module: module.name != "readings")
    return [importlib.import_module(f"{routes.__name__}.{module.name}").router for module in modules]


def create_app(store: Store, jobs: Sequence[str] = ()) -> FastAPI:
    @asynccontextmanager
    async def running_jobs(app: FastAPI) -> AsyncIterator[None]:
        tasks = [asyncio.create_task(supervise(name, store), name=name) for name in jobs]
        yield
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    app = FastAPIOffline(
        title="cems",
        version=cems.__version__,
        description=_DESCRIPTION,
        license_info={"name": "Apache-2.0", "identifier": "Apache-2.0"},
        lifespan=running_jobs,
        static_url="/docs/static",
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.store = store
    for router in routers():
        app.include_router(router, dependencies=[Depends(refuse_unknown_names)])
    add_dashboard(app)
    answer_with_problems(app)
    app.add_middleware(BodyLimit)
    app.add_middleware(Gate, store=store)
    app.add_middleware(SecurityHeaders)

    generated = app.openapi

    def with_problems() -> dict[str, Any]:
        document = generated()
        describe_problems(document)
        return document

    app.openapi = with_problems  # type: ignore[method-assign]
    return app
