"""A designer's own RTL, with its ports checked against the map before anything runs."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from hermite_hdl.cores.core import ZERO
from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.toolchain.folders import scratch_folder
from hermite_model import InputError

from ..simulators import simulator_named
from .port_file import read_port_map
from .ports import CONTROL_OUTPUTS, MAX_PORT_WIDTH, Port, PortMap, Wire, standard_ports
from .sources import Design, Sources, default_timeout

_NEEDED = ("clock", "valid", "sample")


def user_design(
    hardware: Hardware,
    sources: Sources,
    port_file: Path | None,
    simulator: str,
    timeout_cycles: int | None = None,
) -> Design:
    """With no ``port_file`` the ports have our names, though some may be left out."""
    ports = read_port_map(port_file, hardware) if port_file else standard_ports(hardware)
    chosen = simulator_named(simulator, vhdl=sources.vhdl)
    with scratch_folder() as scratch:
        found = chosen.ports(chosen.tool.find(), sources, scratch)
    if sources.vhdl:
        sources = replace(sources, top=sources.top.lower())
        ports = ports.mapped(lambda signal, wire: replace(wire, port=wire.port.lower()))
    # A port of its own may be a misspelling of ours, which must not pass for one that is absent.
    if not port_file and found.keys() <= set(ports.names):
        ports = ports.mapped(
            lambda signal, wire: wire if wire.port in found or signal in _NEEDED else None
        )

    for port in ports.names:
        if port not in found:
            listed = ", ".join(
                f"{name}[{p.width}]" if p.width > 1 else name for name, p in found.items()
            )
            advice = "" if port_file else "; name its ports in a port map, with `ports`"
            raise InputError(
                f"{sources.top} has no port {port}. It has: {listed or 'none'}{advice}"
            )
    ports.check_enough(hardware)
    if not port_file:
        _check_shared_ports(hardware, found)
    _check_wires(hardware, ports, found)
    unused = tuple(name for name, port in found.items() if port.input and name not in ports.names)
    if unused:
        warnings.warn(
            f"these inputs are not in the port map, and are held at 0: {', '.join(unused)}",
            stacklevel=2,
        )
    ports = replace(ports, tied=unused, widths={name: port.width for name, port in found.items()})
    return Design(sources, ports, timeout_cycles or default_timeout(hardware))


def _check_shared_ports(hardware: Hardware, found: dict[str, Port]) -> None:
    for name, (_, width) in hardware.ports.items():
        shared = name.endswith("tuser") or hardware.pack
        if shared and name in found and found[name].width != width:
            raise InputError(
                f"{name} has {found[name].width} bits, but this configuration needs {width}"
            )


def _check_wires(hardware: Hardware, ports: PortMap, found: dict[str, Port]) -> None:
    taken: dict[tuple[str, int], str] = {}
    for signal, wire, is_input, widths in _demands(hardware, ports):
        port = found[wire.port]
        if port.input != is_input:
            raise InputError(
                f"{signal} must be an {'input' if is_input else 'output'}, but {wire.port} is not"
            )
        if port.width > MAX_PORT_WIDTH:
            raise InputError(f"{wire.port} has {port.width} bits; a port may have {MAX_PORT_WIDTH}")
        declared = range(port.low, port.low + port.width)
        bits = range(min(wire.bits), max(wire.bits) + 1) if wire.bits else declared
        if bits[0] not in declared or bits[-1] not in declared:
            raise InputError(
                f"{signal}: {wire} lies outside {wire.port}, whose {port.width} bits are "
                f"{declared[-1]} to {declared[0]}"
            )
        if widths and len(bits) not in widths:
            padded = (
                f" (or extended to {', '.join(map(str, widths[1:]))})"
                if 1 < len(widths) < 6
                else ""
            )
            raise InputError(f"{signal} needs {widths[0]} bits{padded}, but {wire} has {len(bits)}")
        for bit in bits if is_input else ():
            if taken.setdefault((wire.port, bit), signal) != signal:
                raise InputError(f"{signal} and {taken[wire.port, bit]} both drive {wire.port}")


def _demands(hardware: Hardware, ports: PortMap) -> Iterator[tuple[str, Wire, bool, list[int]]]:
    """Each signal's name and wire, whether it is an input, and the widths that it may have."""
    yield "clock", ports.clock, True, [1]
    if ports.reset:
        yield "reset", ports.reset, True, [1]
    for name, wire in ports.control.items():
        yield name, wire, name not in CONTROL_OUTPUTS, []
    for stream, wires in ports.streams.items():
        for signal, wire in wires.items():
            is_input = (stream == "input") != (signal == "ready")
            yield f"[{stream}] {signal}", wire, is_input, allowed_widths(hardware, stream, signal)


def allowed_widths(hardware: Hardware, stream: str, signal: str) -> list[int]:
    """The widths that a signal's wire may have, its own first."""
    config = hardware.config
    if signal == "order":
        return list(range((config.length - 1).bit_length(), 33))
    if signal.startswith(ZERO) or not (fmt := hardware.definition.formats(config).get(signal)):
        return [hardware.streams[stream][signal].width]
    return sorted({fmt.width, -(-fmt.width // 8) * 8, *(w for w in (16, 32, 64) if w > fmt.width)})
