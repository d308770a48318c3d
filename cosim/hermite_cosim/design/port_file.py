"""Port maps in TOML."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hermite_hdl.cores.core import ZERO
from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError
from hermite_model.arguments import whole_number
from hermite_model.config.toml import read_toml
from hermite_model.errors import quoted, suggestion

from .ports import PortMap, Wire

MAX_PAUSE = 10_000

# A capture's column may be named by its path, as in top/u_core/out_data.
_WIRE = re.compile(r"(!?)\s*([A-Za-z_][^\s!:]{0,255}?)\s*(?:\[(\d{1,5})(?::(\d{1,5}))?\])?")
_WIDE = ("sample", "coefficient", "threshold", "order", "signal", "amplitude", "status")


def read_port_map(path: Path, hardware: Hardware, *, driven: bool = True) -> PortMap:
    """Unless the design is to be ``driven``, the map needs only its outputs."""
    table = read_toml(path)
    try:
        return _port_map(table, hardware, driven)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _port_map(table: dict[str, Any], hardware: Hardware, driven: bool) -> PortMap:
    _known(table, ["clock", "reset", "reset_cycles", "min_idle", *hardware.streams], "")
    streams = {}
    for name, fields in hardware.streams.items():
        section = table.get(name, {})
        if not isinstance(section, dict):
            raise InputError(f"{name} must be a table, as in [{name}]")
        _known(section, [signal for signal in fields if not signal.startswith(ZERO)], f"[{name}] ")
        if section or name in ("input", "output"):
            streams[name] = {signal: _wire(signal, text) for signal, text in section.items()}

    needed = [(name, "valid") for name in streams if driven or name != "input"]
    for name, signal in needed + [("input", "sample")] * driven:
        if signal not in streams[name]:
            raise InputError(f"[{name}] needs {signal}")
    if driven and "clock" not in table:
        raise InputError('it needs the clock, as in clock = "clk" above the first table')
    pauses = {}
    for key, lowest in (("reset_cycles", 1), ("min_idle", 0)):
        try:
            pauses[key] = whole_number(table.get(key, lowest), lowest, MAX_PAUSE)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    clock = _wire("clock", table.get("clock", "aclk"))
    if clock.inverted or clock.bits:
        raise InputError("the clock must be a whole port, used on its rising edge")
    reset = _wire("reset", table["reset"]) if "reset" in table else None
    control = {name: Wire(port) for name, port in hardware.control_ports.items()}
    ports = PortMap(clock, reset, streams, pauses["reset_cycles"], pauses["min_idle"], control)
    ports.check_enough(hardware)
    return ports


def _known(table: dict[str, Any], keys: Iterable[str], where: str) -> None:
    for key in table.keys() - set(keys):
        raise InputError(f"{where}unknown key {quoted(key)}; {suggestion(key, keys)}")


def _wire(signal: str, text: object) -> Wire:
    match = _WIRE.fullmatch(text.strip()) if isinstance(text, str) else None
    if not match:
        raise InputError(
            f'{signal}: {quoted(text)} is not a port, as "rst", "!rst_n" or "out[23:0]" is'
        )
    if match[1] and signal in _WIDE:
        raise InputError(f"{signal}: only a flag can be active low")
    bits = None if match[3] is None else (int(match[3]), int(match[4] or match[3]))
    return Wire(match[2], bits, bool(match[1]))
