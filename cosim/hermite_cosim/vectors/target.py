"""The design that a vector set's testbench instantiates."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.export.verilog import verilog_files
from hermite_model import InputError

from ..design.options import DesignOptions
from ..design.port_file import read_port_map
from ..design.ports import PortMap, allowed_widths, standard_ports
from ..design.sources import Design, Sources, default_timeout, generated_timeout
from ..design.user_design import user_design
from ..players.wiring import Wiring
from ..stimulus.source import Timing
from .commands import RunCommands

_GUESSED_OVERHEAD = 100
_TABLE_NAME = re.compile(rb'"([\w ./+-]{1,200}\.(?!s?vh?")\w{1,8})"')


@dataclass(frozen=True)
class Target:
    """A design, as far as a testbench must know it."""

    wiring: Wiring
    timeout_cycles: int
    """Cycles without a word on any port, after which the design counts as hung."""
    run_commands: RunCommands
    files: Mapping[str, str] = field(default_factory=dict)
    """What has to be written for the design itself."""

    @property
    def timing(self) -> Timing:
        """Our own core's; for another design, that of one multiplier, since it is not run here."""
        hardware = self.wiring.hardware
        if not self.files:
            cycles = hardware.config.length**2 + _GUESSED_OVERHEAD
            return Timing(cycles, cycles, cycles)
        component = hardware.component()
        return Timing(component.cycles_per_frame, component.latency, component.latency)


def target_of(hardware: Hardware, folder: Path, own: DesignOptions) -> Target:
    """The user's sources, or their module by its name alone, or else our own core."""
    if own.has_sources:
        if own.vhdl:
            raise InputError("the testbench is Verilog, and cannot reach into VHDL")
        with own.design(hardware, "verilator") as design:
            return _checked_design(hardware, folder, design, bool(own.file_list))
    if own.include or own.define:
        raise InputError("`include` and `define` describe your own sources, and need `rtl`")
    if own.top is not None:
        return _named_module(hardware, folder, own.top, own.port_file, own.parameters, own.timeout)
    for name in own.given:
        raise InputError(f"`{name}` describes your own module, and needs `top`")
    return _own_core(hardware, folder)


def _own_core(hardware: Hardware, folder: Path) -> Target:
    return Target(
        Wiring(hardware, hardware.module, standard_ports(hardware)),
        generated_timeout(hardware),
        RunCommands(folder, folder, folder / f"{hardware.module}.v"),
        verilog_files(hardware),
    )


def _checked_design(hardware: Hardware, folder: Path, design: Design, is_listed: bool) -> Target:
    sources, types = design.sources, design.connections and design.connections.declarations.types
    home = _home(sources, sources.folder if is_listed else sources.files[0].parent)
    commands = RunCommands(folder, home, sources, testbench_last=bool(types))
    return Target(Wiring.of(hardware, design), design.timeout_cycles, commands)


def _home(sources: Sources, likeliest: Path) -> Path:
    """The folder from which most of the tables open that the sources name."""
    texts = [(sources.folder / file).read_bytes() for file in sources.files]
    texts += [value.encode() for value in (*sources.parameters.values(), *sources.defines.values())]
    names = {name.decode() for text in texts for name in _TABLE_NAME.findall(text)}
    found = {
        folder: {name for name in names if (folder / name).is_file()}
        for folder in (likeliest, *sources.run_folders)
    }
    home = max(found, key=lambda folder: len(found[folder]))
    for name in sorted(set().union(*found.values()) - found[home]):
        warnings.warn(f"the commands run in {home}, from which {name} does not open", stacklevel=2)
    return home


def _named_module(
    hardware: Hardware,
    folder: Path,
    top: str,
    port_file: Path | None,
    parameters: Mapping[str, str],
    timeout_cycles: int | None = None,
) -> Target:
    """A module whose source is taken to be ``<top>.v`` beside the port map, and may be absent."""
    ports = read_port_map(port_file, hardware) if port_file else standard_ports(hardware)
    wiring = Wiring(hardware, top, ports, parameters)
    _check_slices(hardware, ports)
    source = (port_file.parent if port_file else Path()) / f"{top}.v"
    if source.is_file():
        sources = Sources((source,), top, parameters=parameters)
        design = user_design(hardware, sources, port_file, "verilator")
        wiring = Wiring.of(hardware, design)
    elif (lacking := ports.skipped(hardware)) and not ports.accounts_for_outputs:
        raise InputError(
            f"the port map has no {', '.join(lacking)}, and without {source} nothing shows "
            f"whether {top} has such outputs. Give its sources with `rtl`, or list the outputs "
            "that are not to be judged at the top of the map; ignore = [] says that there are none"
        )
    return Target(
        wiring,
        timeout_cycles or default_timeout(hardware),
        RunCommands(folder, source.parent, source),
    )


def _check_slices(hardware: Hardware, ports: PortMap) -> None:
    """All that can be checked without the module."""
    for stream, wires in ports.streams.items():
        for signal, wire in wires.items():
            widths = allowed_widths(hardware, stream, signal)
            if (width := ports.width(wire, widths[0])) not in widths:
                raise InputError(
                    f"[{stream}] {signal} needs {widths[0]} bits, but {wire} has {width}"
                )
