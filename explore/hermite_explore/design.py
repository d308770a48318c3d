"""One point of a search or of a sweep."""

from typing import NamedTuple

from hermite_model import Config, Format
from hermite_model.config.keys import DETECTION_STEPS, Step, ValueKind, keys_with
from hermite_model.datapath import EXACT, Datapath
from hermite_model.fixedpoint.values import Node
from hermite_model.methods import method_of

FORMAT_KEYS = keys_with(steps=DETECTION_STEPS - {Step.KAPPA_ENGINE}, kinds=[ValueKind.FORMAT])
"""The detector's formats."""
SOLVER_FORMAT_KEYS = keys_with(steps=[Step.SOLVER], kinds=[ValueKind.FORMAT])
"""The formats that the reconstructor adds."""
SIZE_KEYS = keys_with(kinds=[ValueKind.SIZE])[::-1]
"""The keys that bound how many orders a core computes, and then how many it solves for."""


def format_keys(config: Config, *, solver: bool) -> tuple[str, ...]:
    """The detector's formats, or with ``solver`` all that the configuration's method uses."""
    if not solver:
        return FORMAT_KEYS
    return keys_with(steps=method_of(config).steps - {Step.KAPPA_ENGINE}, kinds=[ValueKind.FORMAT])


class DesignPoint(NamedTuple):
    """A configuration, and the arithmetic between its edges."""

    config: Config
    datapath: Datapath = EXACT

    @property
    def node_formats(self) -> dict[str, Format]:
        """The format of each node of the datapath that has one."""
        nodes = self.datapath.nodes().items()
        return {name: n.format for name, n in nodes if isinstance(n, Node) and n.format}

    def formats(self, *, solver: bool) -> dict[str, Format]:
        """The detector's formats, the ``solver``'s if they are wanted, and then the nodes'."""
        keys = format_keys(self.config, solver=solver)
        return {key: getattr(self.config, key) for key in keys} | self.node_formats
