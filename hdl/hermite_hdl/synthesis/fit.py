"""Whether a design fits a part."""

from collections.abc import Sequence
from dataclasses import dataclass

from hermite_model import InputError

from ..cost.families import Family, Part
from ..cost.resources import TITLES, Resources


@dataclass(frozen=True)
class Shortage:
    resource: str
    needed: int
    available: int

    def __str__(self) -> str:
        return f"{self.resource}: {self.needed:,} needed, {self.available:,} available"


class DoesNotFit(InputError):
    """The design needs more of some resource than the part has."""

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
    return tuple(
        Shortage(title, getattr(resources, key), getattr(part.capacity, key))
        for key, title in TITLES.items()
        if getattr(resources, key) > getattr(part.capacity, key)
    )
