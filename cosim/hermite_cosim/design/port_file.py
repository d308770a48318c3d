"""Port maps in TOML."""

import re
from collections.abc import Iterable, Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any

from hermite_hdl.cores.core import ZERO
from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError
from hermite_model.arguments import whole_number
from hermite_model.errors import quoted, suggestion
from hermite_model.files.toml import read_toml

from .ports import IDENTIFIER, Addressing, Piece, PortMap, Signal, Wire

MAX_PAUSE = 10_000
MAX_READ_LATENCY = 64
MAX_PIECES = 64
MAX_IGNORED = 1000

# A capture's column may be named by its path, as in top/u_core/out_data.
_PIECE = re.compile(r"([A-Za-z_][^\s!:]{0,255}?)\s*(?:\[(-?\d{1,5})(?::(-?\d{1,5}))?\])?")
_VHDL_INDEX = re.compile(r"\(\s*(-?\d+)(?:\s+(?:down)?to\s+(-?\d+))?\s*\)", re.IGNORECASE)
# It goes into Verilog, so its parameters can hold no statement, comment, text, macro or task.
_PARAMETERS = r"#\s*\((?:[\w .,:'()\[\]+*-]|/(?![/*])|\$(?:bits|clog2)\b){0,999}\)"
_INTERFACE = re.compile(rf"({IDENTIFIER.pattern})\s*({_PARAMETERS})?\s*(?:\.\w+)?", re.ASCII)
_WIDE = ("sample", "coefficient", "threshold", "order", "signal", "amplitude", "status", "address")
_TOP_KEYS = [
    "clock",
    "reset",
    "reset_cycles",
    "min_idle",
    "frame_gap",
    "ignore",
    "tie",
    "interfaces",
]
_ADDRESSED = {"input": ("address", "start"), "output": ("done", "idle", "address", "read_latency")}


def read_port_map(path: Path, hardware: Hardware, *, driven: bool = True) -> PortMap:
    """Unless the design is to be ``driven``, the map needs only its outputs."""
    table = read_toml(path)
    try:
        return _port_map(table, hardware, driven)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _port_map(table: dict[str, Any], hardware: Hardware, driven: bool) -> PortMap:
    _known(table, [*_TOP_KEYS, *hardware.streams], "")
    sections = {name: _section(table, name) for name in hardware.streams}
    for name, section in sections.items():
        if "ignore" in section:
            raise InputError(f"ignore belongs at the top of the map, above [{name}]")
        signals = [signal for signal in hardware.streams[name] if not signal.startswith(ZERO)]
        _known(section, [*signals, *_ADDRESSED.get(name, ())], f"[{name}] ")
    addressing = _take_addressing(sections, hardware.frame_words)
    streams = {
        name: {signal: _wire(signal, value) for signal, value in section.items()}
        for name, section in sections.items()
        if section or name in ("input", "output")
    }

    needed = [(name, "valid") for name in streams if driven or name != "input"]
    for name, signal in needed + [("input", "sample")] * driven:
        if signal not in streams[name]:
            raise InputError(f"[{name}] needs {signal}")
    if driven and "clock" not in table:
        raise InputError('it needs the clock, as in clock = "clk" above the first table')
    if "frame_gap" in table and ("ready" in streams["input"] or addressing):
        raise InputError("frame_gap is for a stream whose input has no ready")
    clock = _wire("clock", table.get("clock", "aclk"))
    if clock.inverted or clock.pieces[0].bits:
        raise InputError("the clock must be a whole port, used on its rising edge")
    ties = dict(_flattened(_section(table, "tie")))
    ports = PortMap(
        clock,
        _wire("reset", table["reset"]) if "reset" in table else None,
        streams,
        reset_cycles=_count(table, "reset_cycles", 1, MAX_PAUSE),
        min_idle=_count(table, "min_idle", 0, MAX_PAUSE),
        control={name: Wire.of(port) for name, port in hardware.control_ports.items()},
        frame_gap=_count(table, "frame_gap", 0, MAX_PAUSE) if "frame_gap" in table else None,
        addressing=addressing,
        ties={_piece("[tie]", key): int(v) for key, v in ties.items() if isinstance(v, int)},
        copies=tuple(_copy(table, key, v) for key, v in ties.items() if not isinstance(v, int)),
        interfaces=dict(map(_interface, _section(table, "interfaces").items())),
        ignored=_ignored(table.get("ignore", [])),
        accounts_for_outputs="ignore" in table,
    )
    ports.check_enough(hardware)
    return ports


def _take_addressing(sections: dict[str, dict[str, Any]], words: int) -> Addressing | None:
    """Take the keys of a design that is read by address out of the streams' sections."""
    if not any(sections[name].keys() & set(keys) for name, keys in _ADDRESSED.items()):
        return None
    inputs, outputs, kind = sections["input"], sections["output"], "a design with start and done"
    if "idle" in outputs and "done" in outputs:
        raise InputError(f"{kind} takes done or idle under [output], and not both")
    finished = "idle" if "idle" in outputs else "done"
    for name, keys in {"input": ["start"], "output": [finished, "address", "read_latency"]}.items():
        for key in (key for key in keys if key not in sections[name]):
            raise InputError(f"{kind} needs {key} under [{name}]")
    barred = {"input": ("last",), "output": ("valid", "ready", "last")}
    for name, section in sections.items():
        for key in (key for key in section if key in barred.get(name, section)):
            raise InputError(f"{kind} has no {key} under [{name}]")
    outputs["valid"] = outputs.pop(finished)
    latency = _count(outputs, "read_latency", 0, MAX_READ_LATENCY)
    del outputs["read_latency"]
    return Addressing(
        write_address=_wire("address", inputs.pop("address")) if "address" in inputs else None,
        start=_wire("start", inputs.pop("start")),
        read_address=_wire("address", outputs.pop("address")),
        read_latency=latency,
        result_words=words,
        done_is_event=finished == "done" and not _wire(finished, outputs["valid"]).inverted,
    )


def _ignored(value: object) -> tuple[Piece, ...]:
    if not isinstance(value, list) or len(value) > MAX_IGNORED:
        raise InputError(f'ignore takes a list of up to {MAX_IGNORED:,} outputs, as in ["debug"]')
    return tuple(_piece("ignore", each) for each in value)


def _section(table: dict[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(section := table.get(name, {}), dict):
        raise InputError(f"{name} must be a table, as in [{name}]")
    return dict(section)


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads the bare key ``s.user`` as a table in a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _count(table: dict[str, Any], key: str, lowest: int, highest: int) -> int:
    try:
        return whole_number(table.get(key, lowest), lowest, highest)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _known(table: dict[str, Any], keys: Iterable[str], where: str) -> None:
    for key in table.keys() - set(keys):
        raise InputError(f"{where}unknown key {quoted(key)}; {suggestion(key, keys)}")


def _copy(table: dict[str, Any], key: str, value: object) -> Signal:
    if value not in ("clock", "reset", "!reset"):
        raise InputError(
            f'[tie] {key} takes a whole number, "clock", "reset" or "!reset", not {quoted(value)}'
        )
    if (name := str(value).lstrip("!")) not in table:
        raise InputError(f"[tie] {key} follows the {name}, but the map has none")
    return Signal(name, Wire((_piece("[tie]", key),), value == "!reset"), True)


def _interface(entry: tuple[str, object]) -> tuple[str, str]:
    port, text = entry
    match = _INTERFACE.fullmatch(text.strip()) if isinstance(text, str) else None
    steps = [{"(": 1, ")": -1}[c] for c in re.findall("[()]", match[0] if match else "")]
    if not match or list(accumulate(steps)).count(0) != bool(steps) or sum(steps) != 0:
        raise InputError(f'[interfaces] {port}: {quoted(text)} is not a type, as "axis #(16)" is')
    return port, " ".join(filter(None, match.groups()))


def _wire(signal: str, value: object) -> Wire:
    if isinstance(value, list) and signal in _WIDE:
        if not 0 < len(value) <= MAX_PIECES:
            raise InputError(f"{signal}: a list holds 1 to {MAX_PIECES} pieces")
        return Wire(tuple(_piece(signal, each) for each in value))
    if not (isinstance(value, str) and value.strip().startswith("!")):
        return Wire((_piece(signal, value),))
    if signal in _WIDE:
        raise InputError(f"{signal}: only a flag can be active low")
    return Wire((_piece(signal, value.strip()[1:]),), inverted=True)


def _piece(signal: str, text: object) -> Piece:
    def brackets(index: re.Match[str]) -> str:
        return f"[{':'.join(filter(None, index.groups()))}]"

    match = isinstance(text, str) and _PIECE.fullmatch(_VHDL_INDEX.sub(brackets, text.strip()))
    if not match:
        raise InputError(
            f'{signal}: {quoted(text)} is not a port, as "rst", "!rst_n" or "out[23:0]" is'
        )
    return Piece(match[1], None if match[2] is None else (int(match[2]), int(match[3] or match[2])))
