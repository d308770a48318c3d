"""The work that a proof may take. It is counted and not timed, so every machine stops alike."""

OUT_OF_EFFORT = "the proof needs more effort than it is allowed"


class UnprovedError(Exception):
    """The proof cannot go on, for the reason given. That says nothing against the design."""


class Effort:
    """A budget of steps, each of which is about a microsecond's work."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.spent = 0

    def spend(self, steps: int) -> None:
        """Count some steps, and raise :class:`UnprovedError` if they are too many."""
        self.spent += steps
        if self.spent > self.limit:
            raise UnprovedError(OUT_OF_EFFORT)
