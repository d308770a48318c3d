"""What a verdict says of a proof."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import StrEnum

TITLES = {
    "coefficient": "coefficients",
    "overflow": "overflow flag",
    "threshold": "threshold",
    "detected": "detections",
}
RESULTS = tuple(TITLES)
"""The signals that a proof is about, each after those that it follows from."""


class Status(StrEnum):
    """What became of one result."""

    PROVED = "proved"
    WRONG = "wrong"
    """A frame has shown it wrong in simulation."""
    UNPROVED = "unproved"


@dataclass(frozen=True, kw_only=True)
class Proof:
    """How far the proof of a design came."""

    statuses: dict[str, Status]
    """The status of each result that the design has."""
    cover: str
    """All that "proved" covers, as the end of a sentence."""
    reason: str | None = None
    """Why a result stayed unproved."""

    @property
    def is_complete(self) -> bool:
        """Whether every result is proved."""
        return set(self.statuses.values()) == {Status.PROVED}

    @property
    def account(self) -> str:
        """What is proved and what is not, in sentences."""
        sentences = []
        if proved := self._having(Status.PROVED):
            verb = "is" if proved in ("overflow flag", "threshold") else "are"
            sentences.append(f"Its {proved} {verb} proved for every frame: {self.cover}.")
        if wrong := self._having(Status.WRONG):
            sentences.append(f"Wrong: its {wrong}.")
        if unproved := self._having(Status.UNPROVED):
            cause = f", since {self.reason}" if self.reason else ""
            sentences.append(f"Unproved: its {unproved}{cause}.")
        return " ".join(sentences)

    def with_wrong(self, signals: Collection[str]) -> "Proof":
        """The proof once a simulation has shown these signals wrong."""
        statuses = {
            signal: Status.WRONG if signal in signals else status
            for signal, status in self.statuses.items()
        }
        return replace(self, statuses=statuses)

    def _having(self, status: Status) -> str:
        """The results that have a status, in words."""
        titles = [TITLES[signal] for signal, own in self.statuses.items() if own is status]
        return " and ".join(filter(None, [", ".join(titles[:-1]), *titles[-1:]]))
