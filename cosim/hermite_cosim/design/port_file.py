"""Port maps in TOML."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

from hermite_hdl.cores.core import ZERO
from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError
from hermite_model.arguments import whole_number
from hermite_model.errors import quoted, suggestion
from hermite_model.files.toml import read_toml

from .ports import (
    FIRST,
    IDENTIFIER,
    MAX_OTHER_CLOCKS,
    MAX_READY_LATENCY,
    Addressing,
    OtherClock,
    Piece,
    PortMap,
    Signal,
    StreamRules,
    Wire,
    signal_widths,
)

MAX_PAUSE = 10_000
MAX_READ_LATENCY = 64
MAX_CLOCK_RATIO = 16
MAX_PACKET = 1_000_000
MAX_PIECES = 64
MAX_IGNORED = 1000
STREAMING_ONLY = {
    "input": (FIRST, "last", "write", "ready_latency", "longest_packet"),
    "output": ("valid", "ready", FIRST, "last", "write", "ready_latency", "clock"),
}
"""The keys of each stream that a design with start and done cannot have."""

# A capture's column may be named by its path, as in top/u_core/out_data.
_PIECE = re.compile(r"([A-Za-z_][^\s!:]{0,255}?)\s*(?:\[(-?\d{1,5})(?::(-?\d{1,5}))?\])?")
_VHDL_INDEX = re.compile(r"\(\s*(-?\d+)(?:\s+(?:down)?to\s+(-?\d+))?\s*\)", re.IGNORECASE)
# An interface's type goes into Verilog, so its parameters can hold no statement, comment, text,
# macro or task.
_PARAMETERS = r"#\s*\((?:[\w .,:'()\[\]+*-]|/(?![/*])|\$(?:bits|clog2)\b){0,999}\)"
_INTERFACE = re.compile(rf"({IDENTIFIER.pattern})\s*({_PARAMETERS})?\s*(?:\.\w+)?", re.ASCII)
_WIDE = (
    "sample",
    "coefficient",
    "threshold",
    "order",
    "signal",
    "amplitude",
    "status",
    "address",
    "time",
    "lost",
    "baseline",
)
"""The signals that have more than one bit. All others are flags."""
_TOP_KEYS = [
    "clock",
    "reset",
    "reset_cycles",
    "min_idle",
    "frame_gap",
    "ignore",
    "clocks",
    "tie",
    "interfaces",
]
_INPUT_KEYS = ("write", "ready_latency", "longest_packet")
_OUTPUT_KEYS = ("write", "ready_latency", "clock", "reset")
"""The keys of a stream's table, other than its signals."""
_ADDRESSED = {"input": ("address", "start"), "output": ("done", "idle", "address", "read_latency")}
"""The keys of each table that only a design with start and done has."""
_ADDRESSED_DESIGN = "a design with start and done"


def read_port_map(path: Path, hardware: Hardware, *, driven: bool = True) -> PortMap:
    """Read a port map. Unless the design is to be ``driven``, the map needs only its outputs."""
    table = read_toml(path)
    try:
        return _port_map(table, hardware, driven=driven)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _port_map(table: dict[str, Any], hardware: Hardware, *, driven: bool) -> PortMap:
    _refuse_unknown_keys(table, [*_TOP_KEYS, *hardware.streams], where="")
    sections = _stream_sections(table, hardware)
    addressing = _take_addressing(sections, hardware.frame_words)
    clock = _clock(table.get("clock", "aclk"))
    domains = _Domains(clock, _wire("reset", table["reset"]) if "reset" in table else None)
    rules = _take_rules(sections, domains)
    for key, value in _flattened(_section(table, "clocks")):
        domains.set_ratios(key, value)
    longest_packet = _take_longest_packet(sections["input"], hardware.config.length)
    streams = {
        name: {signal: _wire(signal, value) for signal, value in section.items()}
        for name, section in sections.items()
        if section or name in ("input", "output")
    }
    _check_needed_signals(streams, driven=driven)
    if driven and "clock" not in table:
        raise InputError('it needs the clock, as in clock = "clk" above the first table')
    if "frame_gap" in table and ("ready" in streams["input"] or addressing):
        raise InputError("frame_gap is for a stream whose input has no ready")

    def cycles(key: str, lowest: int) -> int:
        return _count(table, key, lowest=lowest, highest=MAX_PAUSE)

    ties = dict(_flattened(_section(table, "tie")))
    constants = {key: value for key, value in ties.items() if isinstance(value, int)}
    copies = {key: value for key, value in ties.items() if key not in constants}
    ports = PortMap(
        clock=clock,
        reset=domains.reset,
        streams=streams,
        reset_cycles=cycles("reset_cycles", lowest=1),
        min_idle=cycles("min_idle", lowest=0),
        control={name: Wire.of(port) for name, port in hardware.control_ports.items()},
        frame_gap=cycles("frame_gap", lowest=0) if "frame_gap" in table else None,
        addressing=addressing,
        ties={_piece("[tie]", key): int(value) for key, value in constants.items()},
        copies=(*domains.copies, *(_copy(table, key, value) for key, value in copies.items())),
        interfaces={
            port: _interface_type(port, text)
            for port, text in _section(table, "interfaces").items()
        },
        ignored=_ignored(table.get("ignore", [])),
        accounts_for_outputs="ignore" in table,
        other_clocks=tuple(domains.others),
        stream_rules=rules,
        longest_packet=longest_packet,
    )
    ports.check_enough(hardware)
    return ports


def _stream_sections(table: dict[str, Any], hardware: Hardware) -> dict[str, dict[str, Any]]:
    """Copy each stream's table, and check its keys."""
    sections = {name: _section(table, name) for name in hardware.streams}
    for name, section in sections.items():
        if "ignore" in section:
            raise InputError(f"ignore belongs at the top of the map, above [{name}]")
        if name == "input" and (misplaced := section.keys() & {"clock", "reset"}):
            raise InputError(f"the input's {min(misplaced)} belongs at the top of the map")
        keys = [signal for signal in signal_widths(hardware, name) if not signal.startswith(ZERO)]
        keys += _INPUT_KEYS if name == "input" else _OUTPUT_KEYS
        _refuse_unknown_keys(section, [*keys, *_ADDRESSED.get(name, ())], where=f"[{name}] ")
    return sections


class _Domains:
    """Collects a map's clocks, and the resets that go with each."""

    def __init__(self, clock: Wire, reset: Wire | None) -> None:
        self._clock = clock
        self.reset = reset
        self.others: list[OtherClock] = []
        self.copies: list[Signal] = []
        """The further resets that go with the main clock."""

    def number(self, clock: Wire) -> int:
        """A clock's number, which is 0 for the main one. One that is new gets the next."""
        known = [self._clock, *(other.wire for other in self.others)]
        if clock in known:
            return known.index(clock)
        if len(self.others) == MAX_OTHER_CLOCKS:
            raise InputError(f"a design may have {MAX_OTHER_CLOCKS} clocks beside the main one")
        self.others.append(OtherClock(clock))
        return len(self.others)

    def add_reset(self, stream: str, reset: Wire, clock: int) -> None:
        """Take a stream's reset, which goes with the clock of that number."""
        if not self.reset:
            raise InputError(f"[{stream}] has a reset, so the top of the map needs one too")
        known = [self.reset, *(copy.wire for copy in self.copies)]
        if reset in known or any(reset in other.resets for other in self.others):
            return
        if clock:
            other = self.others[clock - 1]
            self.others[clock - 1] = replace(other, resets=(*other.resets, reset))
        else:
            self.copies.append(Signal("reset", reset, is_input=True))

    def set_ratios(self, port: str, value: Any) -> None:
        """Take an entry of ``[clocks]``, which is one ratio, or the lowest and the highest."""
        number = self.number(_clock(port))
        if not number:
            raise InputError(f"[clocks] {port} is the main clock, which the others are set against")
        ratios = value if isinstance(value, list) else [value, value]
        are_numbers = len(ratios) == 2 and all(type(ratio) in (int, float) for ratio in ratios)
        if not (are_numbers and 1 / MAX_CLOCK_RATIO <= ratios[0] <= ratios[1] <= MAX_CLOCK_RATIO):
            raise InputError(
                f"[clocks] {port} takes its rate as a multiple of the main clock's, from "
                f"1/{MAX_CLOCK_RATIO} to {MAX_CLOCK_RATIO}, as in 2.5 or [0.5, 2], and not "
                f"{quoted(value)}"
            )
        self.others[number - 1] = replace(self.others[number - 1], ratios=(ratios[0], ratios[1]))


def _clock(value: object) -> Wire:
    clock = _wire("clock", value)
    if clock.inverted or clock.pieces[0].bits:
        raise InputError("the clock must be a whole port, used on its rising edge")
    return clock


def _take_rules(sections: dict[str, dict[str, Any]], domains: _Domains) -> dict[str, StreamRules]:
    """Take each stream's clock, reset and kind of handshake out of its section.

    A FIFO's ``write`` is left there as the valid. A second output has the first one's clock.
    """
    rules: dict[str, StreamRules] = {}
    for name, section in sections.items():
        clock = rules["output"].clock if "output" in rules else 0
        if "clock" in section:
            clock = domains.number(_clock(section.pop("clock")))
        if "reset" in section:
            domains.add_reset(name, _wire("reset", section.pop("reset")), clock)
        latency = _count(section, "ready_latency", lowest=0, highest=MAX_READY_LATENCY)
        section.pop("ready_latency", None)
        if latency and "ready" not in section:
            raise InputError(f"[{name}] has a ready_latency, but no ready")
        is_fifo = "write" in section
        if is_fifo and "valid" in section:
            raise InputError(f"[{name}] takes valid or write, and not both")
        if is_fifo:
            section["valid"] = section.pop("write")
        only_when_ready = "ready" in section and (is_fifo or latency > 0)
        rules[name] = StreamRules(
            clock=clock, ready_latency=latency, only_when_ready=only_when_ready
        )
    return rules


def _take_longest_packet(section: dict[str, Any], length: int) -> int | None:
    if "longest_packet" not in section:
        return None
    if "last" not in section:
        raise InputError("[input] has a longest_packet, but no last")
    words = _count(section, "longest_packet", lowest=length, highest=MAX_PACKET)
    del section["longest_packet"]
    return words


def _check_needed_signals(streams: dict[str, dict[str, Wire]], *, driven: bool) -> None:
    for name, wires in streams.items():
        if "valid" not in wires and (driven or name != "input"):
            raise InputError(f"[{name}] needs valid")
    if driven and "sample" not in streams["input"]:
        raise InputError("[input] needs sample")


def _take_addressing(sections: dict[str, dict[str, Any]], words: int) -> Addressing | None:
    """Take the keys of a design that is read by address out of the streams' sections.

    Its ``done`` or ``idle`` is left there as the output's valid.
    """
    if not any(sections[name].keys() & set(keys) for name, keys in _ADDRESSED.items()):
        return None
    inputs, outputs = sections["input"], sections["output"]
    if "idle" in outputs and "done" in outputs:
        raise InputError(f"{_ADDRESSED_DESIGN} takes done or idle under [output], and not both")
    finished = "idle" if "idle" in outputs else "done"
    _check_addressed_keys(sections, finished)
    outputs["valid"] = outputs.pop(finished)
    latency = _count(outputs, "read_latency", lowest=0, highest=MAX_READ_LATENCY)
    del outputs["read_latency"]
    return Addressing(
        write_address=_wire("address", inputs.pop("address")) if "address" in inputs else None,
        start=_wire("start", inputs.pop("start")),
        read_address=_wire("address", outputs.pop("address")),
        read_latency=latency,
        result_words=words,
        done_is_event=finished == "done" and not _wire(finished, outputs["valid"]).inverted,
    )


def _check_addressed_keys(sections: dict[str, dict[str, Any]], finished: str) -> None:
    """Check the keys of a design with start and done. ``finished`` is ``done`` or ``idle``."""
    needed = {"input": ("start",), "output": (finished, "address", "read_latency")}
    for name, keys in needed.items():
        for key in keys:
            if key not in sections[name]:
                raise InputError(f"{_ADDRESSED_DESIGN} needs {key} under [{name}]")
    for name, section in sections.items():
        is_second_output = name not in STREAMING_ONLY
        for key in section:
            if is_second_output or key in STREAMING_ONLY[name]:
                raise InputError(f"{_ADDRESSED_DESIGN} has no {key} under [{name}]")


def _ignored(value: object) -> tuple[Piece, ...]:
    if not isinstance(value, list) or len(value) > MAX_IGNORED:
        raise InputError(f'ignore takes a list of up to {MAX_IGNORED:,} outputs, as in ["debug"]')
    return tuple(_piece("ignore", each) for each in value)


def _section(table: dict[str, Any], name: str) -> dict[str, Any]:
    section = table.get(name, {})
    if not isinstance(section, dict):
        raise InputError(f"{name} must be a table, as in [{name}]")
    return dict(section)


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value under its dotted key, since TOML reads ``s.user`` as a table in a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _count(table: dict[str, Any], key: str, *, lowest: int, highest: int) -> int:
    """Read a key's whole number, which is ``lowest`` by default."""
    try:
        return whole_number(table.get(key, lowest), lowest, highest)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _refuse_unknown_keys(table: dict[str, Any], known: list[str], *, where: str) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"{where}unknown key {quoted(key)}; {suggestion(key, known)}")


def _copy(table: dict[str, Any], key: str, value: object) -> Signal:
    """Read an entry of ``[tie]`` that gives a further input the clock or the reset."""
    if value not in ("clock", "reset", "!reset"):
        raise InputError(
            f'[tie] {key} takes a whole number, "clock", "reset" or "!reset", not {quoted(value)}'
        )
    name = str(value).lstrip("!")
    if name not in table:
        raise InputError(f"[tie] {key} follows the {name}, but the map has none")
    wire = Wire((_piece("[tie]", key),), inverted=value == "!reset")
    return Signal(name, wire, is_input=True)


def _interface_type(port: str, text: object) -> str:
    """Parse an entry of ``[interfaces]`` into a type with its parameters, and without a modport."""
    match = _INTERFACE.fullmatch(text.strip()) if isinstance(text, str) else None
    if not match or not _has_one_outer_pair(match[0]):
        raise InputError(f'[interfaces] {port}: {quoted(text)} is not a type, as "axis #(16)" is')
    name, parameters = match.groups()
    return f"{name} {parameters}" if parameters else name


def _has_one_outer_pair(text: str) -> bool:
    """Whether the first parenthesis, if there is any, is closed by the last one."""
    steps = [1 if character == "(" else -1 for character in text if character in "()"]
    depths = list(accumulate(steps))
    return not depths or (depths[-1] == 0 and 0 not in depths[:-1])


def _wire(signal: str, value: object) -> Wire:
    if isinstance(value, list) and signal in _WIDE:
        if not 0 < len(value) <= MAX_PIECES:
            raise InputError(f"{signal}: a list holds 1 to {MAX_PIECES} pieces")
        return Wire(tuple(_piece(signal, each) for each in value))
    if isinstance(value, str) and value.strip().startswith("!"):
        if signal in _WIDE:
            raise InputError(f"{signal}: only a flag can be active low")
        return Wire((_piece(signal, value.strip().removeprefix("!")),), inverted=True)
    return Wire((_piece(signal, value),))


def _piece(signal: str, text: object) -> Piece:
    """Parse a port or a slice of one, whose indices may be written as in Verilog or as in VHDL."""

    def brackets(index: re.Match[str]) -> str:
        return f"[{':'.join(filter(None, index.groups()))}]"

    match = None
    if isinstance(text, str):
        match = _PIECE.fullmatch(_VHDL_INDEX.sub(brackets, text.strip()))
    if not match:
        raise InputError(
            f'{signal}: {quoted(text)} is not a port, as "rst", "!rst_n" or "out[23:0]" is'
        )
    path, left, right = match.groups()
    if left is None:
        return Piece(path)
    return Piece(path, (int(left), int(right or left)))
