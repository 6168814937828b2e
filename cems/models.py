"""The base of every document that a use case takes or gives."""

from pydantic import ConfigDict

from cems.described import Described


class Model(Described):
    """An answer. A docstring under a field becomes its description in the OpenAPI document."""

    model_config = ConfigDict(validate_by_name=True)


class Input(Model):
    """Something that a user sends: an unknown field, a NaN or an endless text is refused."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_max_length=4000, defer_build=False)
