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


@dataclass(frozen=True, kw_only=True)
class Target:
    """A design, as far as a testbench must know it."""

    wiring: Wiring
    timeout_cycles: int
    """Cycles without a word on any port, after which the design counts as hung."""
    run_commands: RunCommands
    files: Mapping[str, str] = field(default_factory=dict)
    """The files of our own core, by name. A user's design has none to be written."""

    @property
    def timing(self) -> Timing:
        """The timing that the stimulus is made for.

        A user's design is not run here, and so is taken to be as slow as one multiplier.
        """
        hardware = self.wiring.hardware
        if not self.files:
            cycles = hardware.config.length**2 + _GUESSED_OVERHEAD
            return Timing(interval=cycles, latency=cycles, first_latency=cycles)
        component = hardware.component()
        return Timing(
            interval=component.cycles_per_frame,
            latency=component.latency,
            first_latency=component.latency,
        )


def target_of(hardware: Hardware, folder: Path, own: DesignOptions) -> Target:
    """The user's sources, or their module by its name alone, or else our own core."""
    if own.has_sources:
        if own.vhdl:
            raise InputError("the testbench is Verilog, and cannot reach into VHDL")
        with own.design(hardware, "verilator") as design:
            return _checked_design(hardware, folder, design, has_file_list=bool(own.file_list))
    if own.include or own.define:
        raise InputError("`include` and `define` describe your own sources, and need `rtl`")
    if own.top is not None:
        return _named_module(hardware, folder, own.top, own)
    if own.given:
        raise InputError(f"`{own.given[0]}` describes your own module, and needs `top`")
    return _own_core(hardware, folder)


def _own_core(hardware: Hardware, folder: Path) -> Target:
    return Target(
        wiring=Wiring(hardware, hardware.module, standard_ports(hardware)),
        timeout_cycles=generated_timeout(hardware),
        run_commands=RunCommands(
            folder=folder, home=folder, sources=folder / f"{hardware.module}.v"
        ),
        files=verilog_files(hardware),
    )


def _checked_design(
    hardware: Hardware, folder: Path, design: Design, *, has_file_list: bool
) -> Target:
    """A user's design whose sources are at hand."""
    sources = design.sources
    likeliest = sources.folder if has_file_list else sources.files[0].parent
    has_typed_ports = bool(design.connections and design.connections.declarations.types)
    commands = RunCommands(
        folder=folder,
        home=_home(sources, likeliest),
        sources=sources,
        testbench_last=has_typed_ports,
    )
    wiring = Wiring.of(hardware, design)
    return Target(wiring=wiring, timeout_cycles=design.timeout_cycles, run_commands=commands)


def _home(sources: Sources, likeliest: Path) -> Path:
    """Choose the folder from which most of the tables that the sources name can be opened."""
    texts = [(sources.folder / file).read_bytes() for file in sources.files]
    texts += [value.encode() for value in (*sources.parameters.values(), *sources.defines.values())]
    names = {name.decode() for text in texts for name in _TABLE_NAME.findall(text)}
    found = {
        folder: {name for name in names if (folder / name).is_file()}
        for folder in (likeliest, *sources.run_folders)
    }
    home = max(found, key=lambda folder: len(found[folder]))
    found_anywhere = set().union(*found.values())
    for name in sorted(found_anywhere - found[home]):
        warnings.warn(f"the commands run in {home}, from which {name} does not open", stacklevel=2)
    return home


def _named_module(hardware: Hardware, folder: Path, top: str, own: DesignOptions) -> Target:
    """A module whose source is taken to be ``<top>.v`` beside the port map, and may be absent."""
    port_file = own.port_file
    parameters = own.parameters
    ports = read_port_map(port_file, hardware) if port_file else standard_ports(hardware)
    wiring = Wiring(hardware, top, ports, parameters=parameters)
    _check_slices(hardware, ports)
    source = (port_file.parent if port_file else Path()) / f"{top}.v"
    lacking = ports.skipped(hardware)
    if source.is_file():
        sources = Sources((source,), top, parameters=parameters)
        design = user_design(hardware, sources, port_file, "verilator")
        wiring = Wiring.of(hardware, design)
    elif lacking and not ports.accounts_for_outputs:
        raise InputError(
            f"the port map has no {', '.join(lacking)}, and without {source} nothing shows "
            f"whether {top} has such outputs. Give its sources with `rtl`, or list the outputs "
            "that are not to be judged at the top of the map; ignore = [] says that there are none"
        )
    return Target(
        wiring=wiring,
        timeout_cycles=own.timeout or default_timeout(hardware),
        run_commands=RunCommands(folder=folder, home=source.parent, sources=source),
    )


def _check_slices(hardware: Hardware, ports: PortMap) -> None:
    """Check the widths of the map's slices, which is all that can be done without the module."""
    for stream, wires in ports.streams.items():
        for signal, wire in wires.items():
            widths = allowed_widths(hardware, stream, signal)
            width = ports.width(wire, otherwise=widths[0])
            if width not in widths:
                raise InputError(
                    f"[{stream}] {signal} needs {widths[0]} bits, but {wire} has {width}"
                )
