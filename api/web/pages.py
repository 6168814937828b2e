"""The page that holds every view, the API's documentation, and the static files."""

import mimetypes

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles

import cems
from api.http.access import Viewer
from api.http.common import Db
from api.http.cookies import csrf_token, session_secret
from api.web import sign_in
from api.web.paths import PAGES, PLANT_PAGES
from api.web.rendering import language_of, render
from cems import clock
from cems.service.users import list_users

router = APIRouter(include_in_schema=False)


def dashboard(request: Request, caller: Viewer, store: Db) -> Response:
    language, secret = language_of(request), session_secret(request)
    with store.read() as tx:
        is_user = any(user.name == caller.name for user in list_users(tx, caller.plant))
    session = {
        "caller": {"name": caller.name, "role": caller.role, "plant": caller.plant, "is_user": is_user},
        "csrf": csrf_token(secret),
        "language": language.code,
        "texts": language.texts,
        "words": language.words,
        "formats": language.formats,
        "patterns": language.patterns,
        "version": cems.__version__,
        "serviceTime": round(clock.now_seconds() * 1000),
    }
    return render(request, "page.html", session=session)


for _path in (*PAGES, PLANT_PAGES + "{view:path}"):
    router.add_api_route(_path, dashboard)


@router.get("/docs")
def documentation(request: Request) -> Response:
    return render(request, "docs.html")


def add_dashboard(app: FastAPI) -> None:
    # Windows takes these from its registry, where they are often wrong, and browsers refuse a wrong one.
    for suffix, media_type in {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}.items():
        mimetypes.add_type(media_type, suffix)
    app.include_router(router)
    app.include_router(sign_in.router)
    app.mount("/static", StaticFiles(packages=[("api.web", "static")]))
