"""Which column of a capture carries each signal of the output."""

import re
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError

from ..design.port_file import read_port_map
from ..design.ports import HANDSHAKE, PortMap, Wire, standard_ports
from ..design.user_design import allowed_widths
from .columns import Column
from .reading import Capture

_READY = re.compile(r"ready|rdy", re.I)
_INPUT_SIDE = re.compile(r"(s\d*_axi[sl]?|in|input)_", re.I)
_SIDEBANDS = ("tkeep", "tstrb", "tdest", "tid")
_LISTED = 40


@dataclass(frozen=True)
class Probe:
    """The column of a capture that carries one signal, and the wire that picks its bits."""

    column: Column
    wire: Wire


@dataclass(frozen=True)
class Probes:
    """The probes of all the output's signals that a capture holds."""

    ports: PortMap
    """The port map, without the outputs that the capture lacks."""
    signals: dict[str, Probe]
    stray_readies: list[Column]
    """The columns that look like a ready, if the port map gives the output none."""


def find_probes(capture: Capture, hardware: Hardware, port_file: Path | None) -> Probes:
    """Match each signal of the output to its column in the capture.

    With no ``port_file`` the columns have our ports' names, though some may be left out.
    """
    if port_file:
        ports = read_port_map(port_file, hardware, driven=False)
    else:
        ports = standard_ports(hardware)
    others = [c for c in capture.columns if not {c.name, c.leaf} & set(ports.names)]
    others = [column for column in others if not _INPUT_SIDE.match(column.leaf)]
    wires, signals = dict(ports.streams["output"]), {}
    for signal, wire in ports.streams["output"].items():
        if columns := _named(capture, wire.port):
            if wire.bits and not port_file:
                _check_shared_port(hardware.ports[wire.port][1], columns)
            signals[signal] = Probe(_only(signal, wire, columns), wire)
            _check_width(hardware, signal, signals[signal])
        elif capture.is_dump and signal in HANDSHAKE:
            continue
        elif port_file or signal == "valid" or _misspelt(wire.port, others):
            raise _no_column(capture, wire.port, mapped=bool(port_file))
        else:
            del wires[signal]
    if not wires.keys() & set(hardware.definition.results):
        data = hardware.streams["output"][hardware.definition.outputs["output"].data]
        raise _no_column(capture, data.port, mapped=bool(port_file))

    readies = [c for c in others if c.width == 1 and _READY.search(c.leaf)]
    return Probes(
        replace(ports, streams={"input": ports.streams["input"], "output": wires}),
        signals,
        [] if "ready" in signals or capture.is_dump else readies,
    )


def _named(capture: Capture, name: str) -> list[Column]:
    exact = [column for column in capture.columns if column.name == name]
    return exact or [column for column in capture.columns if column.leaf == name]


def _only(signal: str, wire: Wire, columns: list[Column]) -> Column:
    """Pick the one column that carries a wire. A slice chooses among the pieces of a bus."""
    if wire.bits and len({column.name for column in columns}) == 1:
        holding = [column for column in columns if column.holds(wire.bits)]
        if not holding:
            widths = " + ".join(str(column.width) for column in columns)
            raise InputError(
                f"{signal}: {wire} lies outside {_listed(columns)}, which has {widths} bits"
            )
        columns = holding
    if len(columns) > 1:
        raise InputError(
            f"{signal}: {wire} could be any of {_listed(columns)}; name one in the port map, "
            "by its full path"
        )
    return columns[0]


def _check_shared_port(due: int, columns: list[Column]) -> None:
    if len(columns) == 1 and (column := columns[0]).width != due:
        raise InputError(
            f"{column.heading} has {column.width} bits, but this configuration needs {due}"
        )


def _check_width(hardware: Hardware, signal: str, probe: Probe) -> None:
    column, wire = probe.column, probe.wire
    width, allowed = column.place(wire.bits)[1], allowed_widths(hardware, "output", signal)
    if width not in allowed:
        wider = ", ".join(map(str, allowed[1:]))
        padded = f" (or extended to {wider})" if 1 < len(allowed) < 6 else ""
        name = wire if wire.bits else column.heading
        raise InputError(f"{signal} needs {allowed[0]} bits{padded}, but {name} has {width}")


def _misspelt(port: str, others: list[Column]) -> bool:
    """Whether a column looks like our port misspelt, which must not pass for one not probed."""
    names = [column.leaf.lower()[-64:] for column in others]
    names = [name for name in names if not name.endswith(_SIDEBANDS)]
    word = port.rpartition("_t")[2]
    return any(word in name for name in names) or bool(get_close_matches(port, names, cutoff=0.8))


def _no_column(capture: Capture, name: str, *, mapped: bool) -> InputError:
    advice = "" if mapped else "; name its columns in a port map, with `ports`"
    return InputError(
        f"{capture.path} has no column {name}. It has: {_listed(capture.columns) or 'none'}{advice}"
    )


def _listed(columns: list[Column]) -> str:
    more = f" and {len(columns) - _LISTED} more" if len(columns) > _LISTED else ""
    return ", ".join(column.heading[:256] for column in columns[:_LISTED]) + more
