"""What a user can say about a file where the file itself leaves it open."""

import codecs
import re
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, field_validator

from cems.errors import Refused
from cems.plant.section import Mistake, Section

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy", "ymd"]

# Python also has codecs that are not character sets, such as zlib and unicode_escape.
_CHARACTER_SETS = r"ascii|big5|cp\d|euc|gb|iso8859|koi8|mac-|shift_jis|tis|utf-(8|16|32)"


class ReadOptions(Section):
    """Settings for any table. Each is needed only where the file does not settle it."""

    decimal: DecimalMark | None = None
    """The decimal mark: `comma` reads 1,234 as a little over one, `point` as over a thousand."""
    date_order: DateOrder | None = None
    """`dmy` reads 10/06/2025 as 10 June, `mdy` as 6 October."""
    encoding: str | None = Field(default=None, max_length=40)
    """The character set of a text file, such as cp1250 or gbk."""
    sheet: str | None = Field(default=None, max_length=100)
    """The workbook's sheet, by its name."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            found = codecs.lookup(name).name
        except (LookupError, ValueError):
            found = ""
        if not re.match(_CHARACTER_SETS, found):
            raise Mistake(f"{name!r} is not a character set; write one such as utf-8, cp1252 or gbk")
        return found

    def overridden(self, **given: Any) -> Self:
        """With the flags or form fields that were given. None and empty text mean not given."""
        written = {key: getattr(self, key) for key in self.model_fields_set}
        try:
            return self.model_validate(written | {k: v for k, v in given.items() if v not in (None, "")})
        except ValidationError as error:
            detail = error.errors()[0]
            place = "".join(f"{part}: " for part in detail["loc"][:1])
            raise Refused(place + str(detail.get("ctx", {}).get("error", detail["msg"]))) from None


def option_hint(key: str, *values: str) -> str:
    """How to give an option, for the end of a message."""
    return f"set {key} to {' or '.join(values)} (--{key.replace('_', '-')} {values[0]})"
