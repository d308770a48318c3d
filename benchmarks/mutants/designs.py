"""The designs that get the faults, each in a configuration whose coefficients can overflow."""

import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from hermite_cosim.design.sources import Design, Sources, generated_design
from hermite_cosim.design.user_design import user_design
from hermite_cosim.vhdl.conversion import converted_design
from hermite_hdl.cores.hardware import CoreJob, Hardware
from hermite_hdl.export.tables import basis_tables, write_tables
from hermite_hdl.toolchain.folders import scratch_folder
from hermite_model import FixedModel

EXAMPLES = Path(__file__).parents[2] / "examples"
PRIOR = Path(__file__).parents[2] / "tests/released/prior.toml"


@dataclass(frozen=True)
class Subject:
    """What a design should compute, how to get its sources, and the size of its measurement."""

    hardware: Hardware
    design: Callable[[Hardware], AbstractContextManager[Design]]
    faults: int = 300
    factor: int = 10
    """How many times as many frames as a default run the long run has."""

    def smaller(self) -> "Subject":
        """The same design with the measurement that suits one whose frames are slow."""
        return replace(self, faults=100, factor=2)


def _hardware(**keywords: object) -> Hardware:
    """Make a core from the keywords that a job takes: its options and configuration keys."""
    return CoreJob.of(**keywords).hardware()


def example(name: str, top: str, **keys: object) -> Subject:
    """A folder of ``examples``, with ``keys`` in place of those of its own configuration."""
    original = EXAMPLES / name

    @contextmanager
    def design(hardware: Hardware) -> Iterator[Design]:
        with scratch_folder() as folder:
            shutil.copy(original / f"{top}.v", folder)
            write_tables(basis_tables(hardware.config), ["mem"], folder)
            sources = Sources(
                (Path(f"{top}.v"),), top, parameters=_parameters(hardware), folder=folder
            )
            yield user_design(hardware, sources, original / "ports.toml", "verilator")

    return Subject(_hardware(config=original / "config.toml", **keys), design)


@contextmanager
def _converted_example(hardware: Hardware) -> Iterator[Design]:
    """The transform of ``examples/vhdl``, as the Verilog that a default run simulates."""
    config = hardware.config
    original = EXAMPLES / "vhdl"
    dropped = config.sample.fraction + config.basis.fraction - config.coefficient.fraction
    generics = {"M": str(config.length), "DROP": str(dropped)}
    with scratch_folder() as folder:
        shutil.copy(original / "my_transform.vhd", folder)
        write_tables(basis_tables(config), ["mem"], folder)
        files = (Path("my_transform.vhd"),)
        sources = Sources(files, "my_transform", parameters=generics, folder=folder)
        design = user_design(hardware, sources, original / "ports.toml", "ghdl")
        with converted_design(hardware, design) as converted:
            yield converted


def _parameters(hardware: Hardware) -> Mapping[str, str]:
    """The parameters of an example that change with the frame's length."""
    config = hardware.config
    values = {
        "M": config.length,
        "BASIS_F": config.basis.fraction,
        "KAPPA": FixedModel(config).kappa_code,
    }
    return {name: str(value) for name, value in values.items()}


# The lanes divide neither length, so that the last pass over the table is partly empty.
SUBJECTS = {
    "detector": Subject(
        _hardware(length=13, lanes=4, coefficient="Q4.14", runtime_threshold=True),
        generated_design,
    ),
    "reconstructor": Subject(
        _hardware(
            core="reconstructor",
            length=12,
            lanes=5,
            sample="Q3.9",
            basis=14,
            coefficient="Q4.10",
            max_components=3,
        ),
        generated_design,
    ),
    "iterated": Subject(
        _hardware(
            core="reconstructor",
            length=11,
            highest_order=8,
            lanes=4,
            sample="Q3.9",
            basis=14,
            coefficient="Q4.10",
            max_components=4,
            solver_lanes=3,
            method="iterated",
            residual=0.01,
        ),
        generated_design,
    ).smaller(),
    "prior": Subject(
        _hardware(core="reconstructor", prior=PRIOR, sample="Q3.9", basis=14, solver="Q12.19"),
        generated_design,
    ).smaller(),
    "verilog": example("verilog", "my_detector", length=12),
    "overlapped": example("overlapped", "overlapped_detector"),
    "vhdl": Subject(
        _hardware(config=EXAMPLES / "verilog/config.toml", length=12), _converted_example
    ),
    "long": example("verilog", "my_detector", length=44).smaller(),
}
