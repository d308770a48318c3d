"""Checking whether a design fits a part, and saying what it lacks if not."""

from collections.abc import Sequence
from dataclasses import dataclass

from hermite_model import InputError

from ..cost.families import Family, Part
from ..cost.resources import TITLES, Resources


@dataclass(frozen=True)
class Shortage:
    """One resource of which a design needs more than the part has."""

    resource: str
    needed: int
    available: int

    def __str__(self) -> str:
        return f"{self.resource}: {self.needed:,} needed, {self.available:,} available"


class DoesNotFit(InputError):
    """Raised when the design needs more of some resource than the part has."""

    def __init__(
        self, family: Family, part: Part, shortages: Sequence[Shortage], *, estimated: bool = False
    ) -> None:
        self.shortages = tuple(shortages)
        super().__init__(
            f"{'by its estimate, ' if estimated else ''}the design does not fit the "
            f"{family.title} {part.name} ({'; '.join(map(str, shortages))}). Try fewer lanes, "
            "a shorter length, narrower formats or another part"
        )


def shortages(resources: Resources, part: Part) -> tuple[Shortage, ...]:
    """List the resources of which the part has too few."""
    return tuple(
        Shortage(title, getattr(resources, key), getattr(part.capacity, key))
        for key, title in TITLES.items()
        if getattr(resources, key) > getattr(part.capacity, key)
    )
