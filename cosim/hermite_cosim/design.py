"""All that a testbench knows of the hardware: its sources, its top module and its port map."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hermite_hdl.folders import scratch_folder
from hermite_hdl.hardware import Hardware
from hermite_hdl.verilog import verilog_files
from hermite_model.atomic import write_files

from .ports import PortMap, standard_ports


@dataclass(frozen=True)
class Design:
    sources: tuple[Path, ...]
    top: str
    ports: PortMap
    patience: int
    """Cycles without a word on any port, after which the design counts as hung."""
    folder: Path = Path()
    """What relative paths start from."""


@contextmanager
def generated_design(hardware: Hardware) -> Iterator[Design]:
    """Our own core, exported just as ``hermite generate`` does."""
    with scratch_folder() as folder:
        write_files(folder, verilog_files(hardware))
        yield Design(
            (Path(f"{hardware.module}.v"),),
            hardware.module,
            standard_ports(hardware),
            patience=4 * hardware.component().latency + 20_000,
            folder=folder,
        )
