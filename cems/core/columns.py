"""Tables as dataclasses of equally long arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self, get_args

import numpy as np

from cems.readings import Ints, Mask


@dataclass(frozen=True)
class Columns:
    """Each field of a subclass is an array with an item for each row."""

    @classmethod
    def names(cls) -> list[str]:
        return list(cls.__dataclass_fields__)

    @classmethod
    def dtypes(cls) -> list[Any]:
        """Each field's item type, from its annotation."""
        return [get_args(get_args(field.type)[1])[0] for field in fields(cls)]

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.names()))

    def arrays(self) -> list[Any]:
        return [getattr(self, name) for name in self.names()]

    def __getitem__(self, rows: slice | Mask | Ints) -> Self:
        return type(self)(*(array[rows] for array in self.arrays()))

    def __len__(self) -> int:
        return len(self.arrays()[0])
