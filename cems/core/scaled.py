"""A product of arrays that is multiplied out only where its items are needed."""

from typing import NamedTuple

from cems.readings import Floats, Ints


class Scaled(NamedTuple):
    """values × weights × constant. Pollutants share their weights, and a sum needs no array in between."""

    values: Floats
    weights: Floats | None = None
    constant: float = 1

    def multiplied(self, places: slice | Ints = slice(None)) -> Floats:
        """Not to be written to."""
        product = self.values[places] if self.weights is None else self.values[places] * self.weights[places]
        return product if self.constant == 1 else product * self.constant
