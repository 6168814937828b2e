"""Users and tokens. An administrator of one plant sees and makes only those of that plant."""

from typing import Annotated

from fastapi import APIRouter, Path, Response
from pydantic import Field

from api.http.access import Admin, Viewer
from api.http.common import Db
from api.http.lists import Listed, listing
from cems.models import Input, Model
from cems.service import sign_in, tokens, users
from cems.service.passwords import MAX_LENGTH, MIN_LENGTH
from cems.service.tokens import Role, Token
from cems.service.users import User

router = APIRouter(tags=["Access"])

UserName = Annotated[str, Path(max_length=100, description="The user's name.", examples=["approver"])]
Password = Annotated[
    str, Field(min_length=MIN_LENGTH, max_length=MAX_LENGTH, json_schema_extra={"format": "password"})
]
Days = Annotated[int, Field(ge=1, le=36_500)]


class Me(Model):
    name: str
    role: Role
    plant: str | None


class NewToken(Input):
    name: str = Field(min_length=1, max_length=100, examples=["control system"])
    """The journal shows it as the author."""
    role: Role
    plant: str | None = Field(None, max_length=64)
    """The only plant that it may use. Left out, those that the caller may use."""
    expires_days: Days | None = None
    """Left out, it lasts."""


class NewUser(NewToken):
    password: Password


class CreatedToken(Token):
    token: str
    """The secret, which is shown only this once."""


class UserChange(Input):
    """What is left out stays."""

    role: Role | None = None
    plant: str | None = Field(None, max_length=64)
    all_plants: bool = False
    expires_days: Days | None = None
    """From now."""
    never_expires: bool = False
    password: Password | None = None
    """A new one ends the user's sessions, and lifts a bar after failed sign-ins."""


class PasswordChange(Input):
    password: str = Field(max_length=MAX_LENGTH, json_schema_extra={"format": "password"})
    """The present one."""
    new_password: Password


@router.get("/v1/me")
def get_me(caller: Viewer) -> Me:
    """Who the caller is."""
    return Me(name=caller.name, role=caller.role, plant=caller.plant)


@router.put("/v1/me/password", status_code=204)
def change_own_password(caller: Viewer, store: Db, body: PasswordChange) -> None:
    """This ends all of the user's sessions."""
    sign_in.change_password(store, caller.name, body.password, body.new_password)


@router.get("/v1/users", **listing(User))
def list_users(caller: Admin, store: Db, listed: Listed) -> Response:
    with store.read() as tx:
        return listed(users.list_users(tx, caller.plant), User)


@router.post("/v1/users", status_code=201)
def create_user(caller: Admin, store: Db, body: NewUser) -> User:
    plant = caller.plant if body.plant is None else body.plant
    return users.create_user(
        store, caller.name, body.name, body.password, body.role, plant, body.expires_days, within=caller.plant
    )


@router.patch("/v1/users/{name:path}")
def change_user(caller: Admin, store: Db, name: UserName, body: UserChange) -> User:
    return users.change_user(store, caller.name, name, within=caller.plant, **dict(body))


@router.delete("/v1/users/{name:path}")
def revoke_user(caller: Admin, store: Db, name: UserName) -> User:
    """For good. The user stays on the list, and the name stays taken."""
    return users.revoke_user(store, caller.name, name, within=caller.plant)


@router.get("/v1/tokens", **listing(Token))
def list_tokens(caller: Admin, store: Db, listed: Listed) -> Response:
    """Without their secrets."""
    with store.read() as tx:
        return listed(tokens.list_tokens(tx, caller.plant), Token)


@router.post("/v1/tokens", status_code=201)
def create_token(caller: Admin, store: Db, body: NewToken, response: Response) -> CreatedToken:
    plant = caller.plant if body.plant is None else body.plant
    secret = tokens.create_token(
        store, caller.name, body.name, body.role, plant, body.expires_days, within=caller.plant
    )
    response.headers["Cache-Control"] = "no-store"
    with store.read() as tx:
        return CreatedToken(token=secret, **dict(tokens.token_with_secret(tx, secret)))


@router.delete("/v1/tokens/{id}")
def revoke_token(
    caller: Admin, store: Db, token_id: Annotated[str, Path(alias="id", pattern="^[0-9a-f]{12}$")]
) -> Token:
    return tokens.revoke_tokens(store, caller.name, token_id, caller.plant)[0]
