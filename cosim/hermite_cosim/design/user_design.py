"""A designer's own RTL, with its ports checked against the map before anything runs."""

import warnings
from collections.abc import Mapping
from pathlib import Path

from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError
from hermite_model.files.outputs import note_input

from ..simulators import simulator_named
from .connections import Connections
from .declarations import Declarations
from .loaded_files import loaded_files
from .names import is_protocol_pin
from .port_file import read_port_map
from .ports import Piece, PortMap, port_width, standard_ports
from .sources import Design, Sources, default_timeout
from .unmapped import refuse_unmapped

_NEEDED = ("valid", "sample")


def user_design(
    hardware: Hardware,
    sources: Sources,
    port_file: Path | None,
    simulator: str,
    timeout_cycles: int | None = None,
) -> Design:
    """Read a user's design, and check its ports against the port map.

    With no ``port_file`` the ports have our names, though some may be left out.
    """
    ports = read_port_map(port_file, hardware) if port_file else None
    sources, declarations = elaborate(sources, simulator, ports.interfaces if ports else {})
    if ports is None:
        ports = _our_ports(hardware, declarations)
    connections = Connections(hardware, ports, declarations)
    refuse_unmapped(hardware, connections)
    if connections.zeroed:
        names = ", ".join(connections.zeroed)
        warnings.warn(
            f"these inputs are not in the port map, and are held at 0: {names}", stacklevel=2
        )
    timeout_cycles = timeout_cycles or default_timeout(hardware)
    return Design(sources, connections.ports, timeout_cycles, connections)


def elaborate(
    sources: Sources, simulator: str, interfaces: Mapping[str, str]
) -> tuple[Sources, Declarations]:
    """Read the top's ports. The sources come back with what was learnt of them on the way."""
    for file in loaded_files(sources):
        note_input(file)
    return simulator_named(simulator, vhdl=sources.vhdl).elaborate(sources, interfaces)


def _our_ports(hardware: Hardware, declarations: Declarations) -> PortMap:
    """The map of a design that uses our own core's names for its ports."""
    ports = standard_ports(hardware)
    # A port of its own may be a misspelling of ours, which must not pass for one that is absent.
    others = [net for net in declarations.nets if net.path not in ports.paths]
    if all(is_protocol_pin(net.path, net.width) for net in others):
        ports = ports.only(lambda name, wire: name in _NEEDED or declarations.has(wire.pieces[0]))
    try:
        found = {path: declarations.locate(Piece(path)).width for path in ports.paths}
    except InputError as error:
        raise InputError(
            f"{error}\nName its ports in a port map, with `ports`. The command `hermite ports` "
            "prints a first one."
        ) from None
    ports.check_enough(hardware)
    for name, width in found.items():
        due = port_width(hardware, name)
        if (name.endswith("tuser") or hardware.pack) and width != due:
            raise InputError(f"{name} has {width} bits, but this configuration needs {due}")
    return ports
