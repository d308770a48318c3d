# amaranth: UnusedElaboratable=no
"""Each method of rebuilding in hardware: its circuit, its cost, its registers and its signals."""

from abc import ABC, abstractmethod
from typing import ClassVar

from hermite_model import Config, InputError
from hermite_model.config.keys import Excess, Fill, MethodName
from hermite_model.methods.prior_words import prior_codes

from ..control.registers import PRIOR_REGISTERS, RegisterMap
from ..fpga.tally import Tally
from ..reconstruction.passes import IteratedPasses, MisfitPass, Passes
from .circuit import Circuit
from .detector import DetectorDefinition
from .frame_at_a_time import IteratingCircuit, PriorCircuit, SelectingCircuit
from .streaming import Streaming


class HardwareMethod(ABC):
    """What the reconstructor is under one method."""

    first_word: ClassVar[str] = "rebuilt sample, with the most orders"
    """The output word that ends the latency, as the datasheet names it."""

    @abstractmethod
    def circuit(self, config: Config, *, tlast: bool) -> Circuit:
        """Make the reconstructor's blocks."""

    @abstractmethod
    def count_logic(self, tally: Tally, config: Config) -> None:
        """Add the reconstructor's blocks to a cost estimate."""

    @abstractmethod
    def diagram(self, config: Config) -> str:
        """The name of the template that draws the reconstructor's blocks."""

    def quality_widths(self, config: Config) -> dict[str, int]:
        """The widths of the output signals that say how good a frame is."""
        return {}

    def register_map(self, config: Config) -> RegisterMap | None:
        """The registers of the reconstructor's AXI4-Lite port, if it has one."""
        return None

    def check(self, config: Config) -> None:
        """Raise ``InputError`` if the reconstructor cannot be built in this configuration."""
        if config.runtime_threshold:
            raise InputError(
                f"runtime_threshold: the {config.method} core has none; leave one of them out"
            )


class SinglePassHardware(HardwareMethod):
    """The single pass, which streams unless it keeps the largest orders or fills only the gaps."""

    def circuit(self, config: Config, *, tlast: bool) -> Circuit:
        if self._streams(config):
            return Streaming(config, tlast=tlast)
        return SelectingCircuit(config, Passes(config), tlast=tlast)

    def count_logic(self, tally: Tally, config: Config) -> None:
        if self._streams(config):
            Streaming.count_logic(tally, config)
        else:
            SelectingCircuit.count_logic(tally, config)

    def diagram(self, config: Config) -> str:
        return "reconstructor" if self._streams(config) else "looped"

    def register_map(self, config: Config) -> RegisterMap | None:
        return DetectorDefinition().register_map(config)

    def check(self, config: Config) -> None:
        """Refuse nothing, since this method can have a run-time threshold."""

    def _streams(self, config: Config) -> bool:
        return config.excess is Excess.FAIL and config.fill is Fill.ALL


class IteratedHardware(HardwareMethod):
    """The iterated method, whose passes all go through one detector and one solver."""

    def circuit(self, config: Config, *, tlast: bool) -> Circuit:
        return IteratingCircuit(config, IteratedPasses(config), tlast=tlast)

    def count_logic(self, tally: Tally, config: Config) -> None:
        IteratingCircuit.count_logic(tally, config)

    def diagram(self, config: Config) -> str:
        return "looped"

    def quality_widths(self, config: Config) -> dict[str, int]:
        return IteratedPasses.quality_widths(config)


class PriorHardware(HardwareMethod):
    """The method with a prior, which solves for all orders, and so has no detector."""

    first_word = "rebuilt sample"

    def circuit(self, config: Config, *, tlast: bool) -> Circuit:
        return PriorCircuit(config, tlast=tlast)

    def count_logic(self, tally: Tally, config: Config) -> None:
        PriorCircuit.count_logic(tally, config)

    def diagram(self, config: Config) -> str:
        return "prior"

    def quality_widths(self, config: Config) -> dict[str, int]:
        return MisfitPass.quality_widths(config)

    def register_map(self, config: Config) -> RegisterMap | None:
        return PRIOR_REGISTERS

    def check(self, config: Config) -> None:
        super().check(config)
        prior_codes(config)  # refuses a prior that the solver's format does not hold


HARDWARE_METHODS: dict[MethodName, HardwareMethod] = {
    MethodName.SINGLE: SinglePassHardware(),
    MethodName.ITERATED: IteratedHardware(),
    MethodName.PRIOR: PriorHardware(),
}
