"""Tables as dataclasses of equally long arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self, get_args

import numpy as np

from cems.readings import Ints, Mask


@dataclass(frozen=True)
class Columns:
    """Each field of a subclass is an array with an item for each row, along its last axis."""

    @classmethod
    def names(cls) -> list[str]:
        return list(cls.__dataclass_fields__)

    @classmethod
    def dtypes(cls) -> list[Any]:
        """Each field's item type, from its annotation."""
        return [get_args(get_args(field.type)[1])[0] for field in fields(cls)]

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(part.arrays() for part in parts), strict=True)))

    @classmethod
    def stacked(cls, tables: Sequence[Self]) -> Self:
        """Equally long tables as one, whose arrays have a first axis, so that one step works on them all."""
        return cls(*map(np.array, zip(*(table.arrays() for table in tables), strict=True)))

    def unstacked(self) -> list[Self]:
        return [type(self)(*arrays) for arrays in zip(*self.arrays(), strict=True)]

    def arrays(self) -> list[Any]:
        return list(vars(self).values())

    def __getitem__(self, rows: slice | Mask | Ints) -> Self:
        return type(self)(*[array[..., rows] for array in self.arrays()])

    def __len__(self) -> int:
        return int(self.arrays()[0].shape[-1])
