"""The options of each job that judges a design."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hermite_hdl.cores.hardware import CoreJob, CoreOptions
from hermite_hdl.fpga.families import FAMILIES
from hermite_model import InputError
from hermite_model.arguments import AnyPath
from hermite_model.config.settings import Settings
from hermite_model.inputs import Reading
from hermite_model.limits import MAX_RUN_FRAMES, MAX_SWEPT_CYCLES
from hermite_model.options import REQUIRED, Options, group, option, output_option, seed_option
from hermite_model.own_model import OUR_CORES, ModelOptions

from .checking.gates import Gates, SimulationGates
from .design.options import PORTS_HELP, DesignOptions

_INPUT_HELP = "Send these frames in place of our own."


@dataclass(frozen=True, kw_only=True)
class RunOptions(Options):
    """How long a run is, which simulator makes it, and what it records."""

    HEADING = "The run"

    input: Any = option(None, _INPUT_HELP, metavar="FILE", word=Path)
    frames: int | None = option(
        None,
        "Frames to check. Default: the whole input, or as many as suit the design.",
        metavar="N",
        limits=(1, MAX_RUN_FRAMES),
    )
    seed: int = seed_option()
    every_cycle: int = option(
        0,
        "In each of N cycles after a frame, also try a reset and the next frame's end.",
        metavar="N",
        limits=(0, MAX_SWEPT_CYCLES),
    )
    simulator: str | None = option(
        None, "verilator, the default; icarus, for four states; ghdl.", metavar="NAME"
    )
    waves: bool = option(False, "Write <module>.fst in the working folder.")
    soak: bool = option(False, "Run longer, to try every phase and a long history.")
    two_state: bool = option(False, "Leave out the run under Icarus of a design that drives Z.")
    code_coverage: AnyPath | None = option(
        None, "Write Verilator's line and toggle coverage, as LCOV.", metavar="FILE", word=Path
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.every_cycle and (self.input is not None or self.frames):
            raise InputError(
                "`every_cycle` adds to our own frames, so leave out `input` and `frames`"
            )


@dataclass(frozen=True, kw_only=True)
class ProofOptions(Options):
    """Whether a design's arithmetic is proved for every frame."""

    HEADING = "The proof"

    prove: bool = option(True, "--no-prove leaves out the proof for every frame.")
    require_proof: bool = option(
        False, "Fail if a result stays unproved. It allows four times the effort."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.require_proof and not self.prove:
            raise InputError("`require_proof` needs a proof, so leave out `prove=False`")


@dataclass(frozen=True, kw_only=True)
class SimulationOptions(Options):
    """The options of every job that simulates a design."""

    design: DesignOptions = group(DesignOptions)
    run: RunOptions = group(RunOptions)
    gates: SimulationGates = group(SimulationGates)
    core: CoreOptions = group(CoreOptions)
    reading: Reading = group(Reading)
    settings: Settings = group(Settings)


@dataclass(frozen=True, kw_only=True)
class VerifyOptions(SimulationOptions):
    """The options of ``hermite verify``."""

    netlist: str | None = option(
        None, "Simulate our core as synthesized for ecp5 or ice40.", metavar="FAMILY"
    )
    replay: AnyPath | None = option(
        None, "Send only the frames of a failure, which verify kept.", metavar="FILE", word=Path
    )
    proof: ProofOptions = group(ProofOptions)
    arithmetic: ModelOptions = group(ModelOptions)

    @property
    def is_whole_run(self) -> bool:
        """Whether the run sends our own frames, and as many as suit the design."""
        return self.run.input is None and not self.run.frames and self.replay is None

    @property
    def asks_for_proof(self) -> bool:
        """Whether a proof is to be tried, if the design is one that proofs take."""
        return self.proof.require_proof or (self.proof.prove and self.is_whole_run)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.design.has_sources:
            self.arithmetic.refuse(f"it needs `rtl`, since {OUR_CORES}")
        if self.proof.require_proof and self.replay is not None:
            raise InputError("`replay` only repeats a failure, so leave out `require_proof`")
        if self.netlist is None:
            return
        if not isinstance(self.netlist, str):
            raise InputError(f"`netlist` takes the name of a family: {', '.join(FAMILIES)}")
        if given := self.design.given:
            raise InputError(f"`netlist` synthesizes our own core, so leave out `{given[0]}`")
        if self.run.code_coverage is not None:
            raise InputError("`code_coverage` counts lines of RTL, and `netlist` simulates none")


@dataclass(frozen=True, kw_only=True)
class IdentifyOptions(SimulationOptions):
    """The options of ``hermite identify``."""

    output: AnyPath | None = option(
        None, "The datapath to write.", metavar="FILE", word=Path, aliases=("-o",)
    )
    gates: SimulationGates = group(SimulationGates, hidden=["tolerance"])

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.gates.tolerance:
            raise InputError("`tolerance` has no use here, since a datapath must match bit for bit")
        if not self.design.has_sources:
            raise InputError("`rtl` is needed: it is your own design whose datapath is worked out")


@dataclass(frozen=True, kw_only=True)
class CheckOptions(Options):
    """The options of ``hermite check``."""

    capture: AnyPath = option(
        REQUIRED,
        "A Vivado ILA export in CSV, waves in VCD, FST or GHW, or the Verilog testbench's dump.",
        metavar="CAPTURE",
        word=Path,
        positional=True,
    )
    input: Any = option(REQUIRED, "The frames that the design was sent.", metavar="FILE", word=Path)
    ports: AnyPath | None = option(None, PORTS_HELP, metavar="FILE", word=Path)
    radix: str | None = option(
        None, "Of a capture with no Radix row: hex, binary, octal, unsigned or signed.", metavar="R"
    )
    loop: bool = option(False, "The board replays the input, round and round.")
    window: bool = option(False, "The waves are only a part of the run, as an analyzer's are.")
    arithmetic: ModelOptions = group(ModelOptions)
    gates: Gates = group(Gates)
    core: CoreOptions = group(CoreOptions)
    reading: Reading = group(Reading, renamed={"radix": "input_radix"})
    settings: Settings = group(Settings)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.core.sparse:
            raise InputError(
                "a capture is placed by its frames' length, which a `sparse` output does not keep; "
                "check such a design with `hermite verify` or `hermite vectors`"
            )
        if self.reading.codes and not self.reading.radix and (self.radix or "").lower() == "hex":
            raise InputError(
                "`radix` is the capture's; give `input_radix` hex or decimal for the codes"
            )


@dataclass(frozen=True, kw_only=True)
class PortsOptions(CoreJob):
    """The options of ``hermite ports``."""

    design: DesignOptions = group(DesignOptions, hidden=["ports", "timeout"])

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.design.has_sources:
            raise InputError("`rtl` is needed: it is your own design whose ports are mapped")


@dataclass(frozen=True, kw_only=True)
class VectorsOptions(Options):
    """The options of ``hermite vectors``."""

    output: Path = output_option("Where to write.", "DIR")
    input: Any = option(None, _INPUT_HELP, metavar="FILE", word=Path)
    frames: int | None = option(
        None,
        "At most 2,000,000 / M. Default: the whole input, or every corner and some more.",
        metavar="N",
        limits=(1, MAX_RUN_FRAMES),
    )
    seed: int = seed_option()
    design: DesignOptions = group(DesignOptions)
    arithmetic: ModelOptions = group(ModelOptions)
    core: CoreOptions = group(CoreOptions)
    reading: Reading = group(Reading)
    settings: Settings = group(Settings)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.design.top or self.design.has_sources):
            self.arithmetic.refuse(f"it needs `top`, since {OUR_CORES}")
