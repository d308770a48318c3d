"""A first port map, guessed from the names, widths and directions of a design's ports."""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import tomlkit

from hermite_hdl.cores.core import ZERO
from hermite_hdl.cores.hardware import Hardware
from hermite_model.results import json_object

from .declarations import Declarations, Vector
from .names import SIGNAL_WORDS, is_active_low, is_byte_enable, is_clock, is_reset, own_words, words
from .port_file import STREAMING_ONLY
from .ports import PATH, Piece, allowed_widths, is_design_input, port_width, standard_ports
from .sources import Sources
from .user_design import elaborate

_SIDES = {
    "input": "s|s\\d+|in|i|input|slave|snk|sink|rx|wr|w|write|waddr|wa|addra|load",
    "output": "m|m\\d+|out|o|output|master|src|source|tx|rd|r|read|raddr|ra|addrb",
    "pairs": "pairs?",
}
"""For each stream, the words in a port's name that suggest that it belongs to that stream."""
_ENABLE = re.compile(r"en[ab]?|enable|ce|[a-z]?clken|run|start")
_OPPOSITE = {"stall", "full", "wait", "waitrequest", "present", "avail", "available", "busy"}
"""These words name the inverse of the signal that they suggest."""
_TAKEN_FIRST = ("valid", "start", "done", "address")
_ANY_BUS_WIDTH = range(2, 1 << 12)
_COMMENT_COLUMN = 30


@dataclass(frozen=True)
class Guess:
    """One key of a port map. With no ``value``, no port was found for it."""

    table: str
    key: str
    value: str | int | None
    reason: str


@dataclass(frozen=True)
class GuessedPorts:
    """A guessed port map, with the reason for each of its lines."""

    top: str
    guesses: list[Guess]
    unused: list[str] = field(default_factory=list)
    """The outputs that no key takes."""

    @classmethod
    def of(cls, hardware: Hardware, sources: Sources) -> "GuessedPorts":
        """Read a design's ports, and guess."""
        simulator = "ghdl" if sources.vhdl else "verilator"

        def guess(interfaces: dict[str, str]) -> _Guesser:
            _, declarations = elaborate(sources, simulator, interfaces)
            guesser = _Guesser(hardware, declarations)
            guesser.run()
            return guesser

        guesser = guess(interfaces={})
        if fitted := guesser.fitted_interfaces():
            guesser = guess(interfaces=fitted)
        return cls(sources.top, guesser.guesses, guesser.unused())

    def to_toml(self) -> str:
        """The port map's text. A key that has no value stands as a comment."""
        document = tomlkit.document()
        document.add(tomlkit.comment(f"A port map for {self.top}. Each line is a guess: check it."))
        for name, guesses in groupby(self.guesses, lambda guess: guess.table):
            table: Any = document.setdefault(name, tomlkit.table()) if name else document
            for guess in guesses:
                if guess.value is None:
                    start = f"{guess.key} =".ljust(_COMMENT_COLUMN)
                    table.add(tomlkit.comment(f"{start} # {guess.reason}"))
                else:
                    table.add(guess.key, _with_reason(guess))
        if self.unused:
            unused = ", ".join(self.unused)
            document.add(tomlkit.nl())
            document.add(tomlkit.comment(f"No key was found for these outputs: {unused}"))
            advice = "Map each that is one of our signals. A run may ask about the others."
            document.add(tomlkit.comment(advice))
        return tomlkit.dumps(document)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``hermite ports --json`` prints."""
        guesses = list(map(vars, self.guesses))
        return json_object(top=self.top, toml=self.to_toml(), guesses=guesses, unused=self.unused)


def _with_reason(guess: Guess) -> Any:
    """A key's value, with its reason in a column of comments."""
    item = tomlkit.item(guess.value).comment(guess.reason)
    item.trivia.comment_ws = " " * max(1, _COMMENT_COLUMN - len(guess.key) - len(item.as_string()))
    return item


class _Guesser:
    """Takes the ports one signal at a time, so that no port serves twice.

    A stream's data port is found first. Its other signals are the ones whose names are nearest.
    """

    def __init__(self, hardware: Hardware, declarations: Declarations) -> None:
        self._hardware = hardware
        self._declarations = declarations
        vectors = {p: v for p, v in declarations.vectors.items() if PATH.fullmatch(p)}
        structs = {path.rpartition(".")[0] for path in vectors}
        taken = structs | set(hardware.control_ports.values())
        self._free = {path: vector for path, vector in vectors.items() if path not in taken}
        """The ports that no signal has taken yet."""
        self._wrong_widths: dict[Vector, int] = {}
        """Each data port of a width that does not fit, with the width that it needs."""
        self._addressed = False
        """Whether the design has start and done, and is read by address."""
        self.guesses: list[Guess] = []

    def run(self) -> None:
        """Fill :attr:`guesses`, in the order of a port map's lines."""
        self._clock_and_reset()
        top_keys = len(self.guesses)
        self._addressed = bool(
            self._suggested("start", is_input=True)
            and self._suggested("done", is_input=False)
            and self._suggested("address", is_input=True)
        )
        # The main output chooses last.
        for stream in sorted(self._hardware.streams, key=lambda name: name == "output"):
            # A design that is read by address has no second output.
            if stream in ("input", "output") or not self._addressed:
                self._stream(stream)
        tables = ["", *self._hardware.streams]
        self.guesses.sort(key=lambda guess: tables.index(guess.table))

        has_ready = any(guess.table == "input" and guess.key == "ready" for guess in self.guesses)
        if not self._addressed and not has_ready:
            reason = "with no input ready: the idle cycles that it needs between frames"
            self.guesses.insert(top_keys, Guess("", "frame_gap", None, reason))
        self.guesses += self._ties()
        for port, text in self._declarations.interfaces.items():
            self.guesses.append(Guess("interfaces", port, text, "its type: check the parameters"))

    def fitted_interfaces(self) -> dict[str, str]:
        """For each interface port whose data has the wrong width, a type that has the right one.

        The parameter that sets the width is taken to be the first whose value is the present width.
        """
        types = {}
        for vector, width in self._wrong_widths.items():
            port = vector.net.port
            values = self._declarations.interface_parameters.get(port, {})
            names = [name for name, value in values.items() if value == str(vector.width)]
            if names:
                types[port] = f"{self._declarations.interfaces[port]} #(.{names[0]}({width}))"
        return types

    def unused(self) -> list[str]:
        """The outputs that no signal took, without the elements of packed arrays."""
        outputs = [path for path, vector in self._free.items() if vector.net.is_input is False]
        return [p for p in outputs if p.rpartition("[")[0] not in self._declarations.vectors]

    def _clock_and_reset(self) -> None:
        flags = [p for p, v in self._free.items() if v.width == 1 and _may_be(v, is_input=True)]
        clock = next(filter(is_clock, flags), None)
        reset = next((flag for flag in flags if is_reset(flag) and flag != clock), None)
        self._take("", "clock", clock, "its name")
        if reset and is_active_low(reset):
            reason = "its name, which says that it is active low"
            self._take("", "reset", reset, reason, inverted=True)
        else:
            self._take("", "reset", reset, 'its name; if it is active low, put "!" before it')

    def _stream(self, stream: str) -> None:
        """Guess each key in a stream's table."""
        is_input = stream == "input"
        data = "sample" if is_input else self._hardware.definition.outputs[stream].data
        data_path = self._take_data(stream, data)
        shared = self._take_shared_fields(stream, data_path)
        for signal in self._other_signals(stream, data):
            if signal in shared:
                reason = "TUSER, laid out as ours is"
                self.guesses.append(Guess(stream, signal, shared[signal], reason))
            else:
                self._signal(stream, signal, data_path)
        if self._addressed and not is_input:
            reason = "from an address to its word: 1 for a block RAM, 0 for logic"
            self.guesses.append(Guess(stream, "read_latency", 1, reason))

    def _other_signals(self, stream: str, data: str) -> list[str]:
        """The signals of a stream beside its ``data``, in the order in which they choose a port."""
        fields = self._hardware.streams[stream]
        signals = [signal for signal in fields if signal != data and not signal.startswith(ZERO)]
        if self._addressed:
            side = "input" if stream == "input" else "output"
            signals = [signal for signal in signals if signal not in STREAMING_ONLY[side]]
            signals += ["address", "start" if side == "input" else "done"]
        return sorted(signals, key=lambda signal: signal not in _TAKEN_FIRST)

    def _signal(self, stream: str, signal: str, data_path: str) -> None:
        """Guess the port of a signal other than its stream's data."""
        if signal in ("start", "done"):
            widths = [1]
        else:
            widths = allowed_widths(self._hardware, stream, signal)
        is_input = signal == "address" or is_design_input(stream, signal)
        suggested = self._suggested(signal, is_input=is_input, widths=widths)
        if path := self._best(suggested, stream, data_path):
            self._take(stream, signal, path, "its name", inverted=_is_opposite(path))
            return
        if stream != "input" and signal == "address":
            (same,) = (guess.value for guess in self.guesses if guess.key == "address")
            self.guesses.append(Guess(stream, signal, same, "the only address"))
            return
        if stream != "input" and signal == "valid":
            # Some vendors call an output's valid ``rdy``.
            readies = self._suggested("ready", is_input=False, widths=[1])
            if readies:
                self._take(stream, signal, readies[0], "an output that says ready, beside another")
                return
        if signal in ("valid", "address", "missing"):
            self._not_found(stream, signal)

    def _take_data(self, stream: str, signal: str) -> str:
        """Take the port that carries a stream's data. Returns its path, or "" if there is none."""
        if self._hardware.pack and (path := self._packed_data(stream, signal)):
            return path
        is_input = stream == "input"
        widths = allowed_widths(self._hardware, stream, signal)
        by_name_and_width = self._suggested(signal, is_input=is_input, widths=widths)
        by_name = self._suggested(signal, is_input=is_input, widths=_ANY_BUS_WIDTH)
        by_width = self._fitting(is_input=is_input, widths=widths)
        for paths, reason in (
            (by_name_and_width, "its name and its width"),
            (by_name, f"its name; but {signal} needs {widths[0]} bits"),
            (by_width, "its width alone"),
        ):
            if path := self._best(paths, stream):
                if self._free[path].width not in widths:
                    self._wrong_widths[self._free[path]] = widths[0]
                self._take(stream, signal, path, reason)
                return path
        self._not_found(stream, signal)
        return ""

    def _packed_data(self, stream: str, signal: str) -> str | None:
        """Look for a TDATA as wide as our packed core's. It stays free, for its other fields."""
        ours = self._hardware.streams[stream][signal]
        widths = [port_width(self._hardware, ours.port)]
        suggested = self._suggested(signal, is_input=stream == "input", widths=widths)
        path = self._best(suggested, stream)
        if path:
            value = str(Piece(path, (ours.width - 1, 0)))
            self.guesses.append(Guess(stream, signal, value, "as our packed core has it"))
        return path

    def _take_shared_fields(self, stream: str, data_path: str) -> dict[str, str]:
        """The fields of TUSER, or of a packed TDATA, if the design's is as wide as ours."""
        hardware = self._hardware
        prefix = hardware.streams[stream]["valid"].port.removesuffix("valid")
        if hardware.pack:
            ours = f"{prefix}data"
            theirs = data_path
        else:
            ours = f"{prefix}user"
            theirs = data_path.replace("data", "user").replace("DATA", "USER")
        if theirs not in self._free or self._free[theirs].width != port_width(hardware, ours):
            return {}
        del self._free[theirs]
        wires = standard_ports(hardware).streams[stream]
        pieces = {signal: wire.pieces[0] for signal, wire in wires.items()}
        return {
            signal: str(Piece(theirs, piece.bits))
            for signal, piece in pieces.items()
            if piece.path == ours
        }

    def _fitting(self, *, is_input: bool, widths: Container[int] | None) -> list[str]:
        """The free ports of that direction, and of one of these widths if any are given."""
        return [
            path
            for path, vector in self._free.items()
            if _may_be(vector, is_input=is_input) and (widths is None or vector.width in widths)
        ]

    def _suggested(
        self, signal: str, *, is_input: bool, widths: Container[int] | None = None
    ) -> list[str]:
        """The free ports of that direction and width whose names suggest the signal most."""
        paths = self._fitting(is_input=is_input, widths=widths)
        for alternatives in SIGNAL_WORDS[signal]:
            pattern = re.compile(f"[tio]?({alternatives})")
            found = [path for path in paths if any(map(pattern.fullmatch, own_words(path)))]
            if found:
                return found
        return []

    def _best(self, paths: list[str], stream: str, data_path: str = "") -> str | None:
        """Choose the port whose name is nearest to that of the stream's data, then by its side."""

        def shared_words(path: str) -> int:
            return len(set(words(path)) & set(words(data_path)))

        def rank(path: str) -> tuple[int, int]:
            against = sum(_side_words(path, other) for other in _SIDES if other != stream)
            return shared_words(path), _side_words(path, stream) - against

        directed = [path for path in paths if self._free[path].net.is_input is not None]
        # An interface with no modport has members of both sides, so there the name must fit too.
        undirected = [path for path in paths if path not in directed]
        if data_path:
            undirected = [path for path in undirected if shared_words(path)]
        return max(directed + undirected, key=rank, default=None)

    def _take(
        self, table: str, key: str, path: str | None, reason: str, *, inverted: bool = False
    ) -> None:
        """Give a port to a key and remove it from the free ones."""
        if path is None:
            self._not_found(table, key)
            return
        del self._free[path]
        self.guesses.append(Guess(table, key, f"!{path}" if inverted else path, reason))

    def _not_found(self, table: str, key: str) -> None:
        self.guesses.append(Guess(table, key, None, "no port was found"))

    def _ties(self) -> Iterator[Guess]:
        """Guess a value for each input that is still free, and that has no default."""
        for path, vector in self._free.items():
            net = vector.net
            if not net.is_input or net.default is not None or is_byte_enable(path):
                continue
            is_flag = vector.width == 1
            if is_flag and is_clock(path):
                yield Guess("tie", path, "clock", "a second clock")
            elif is_flag and is_reset(path):
                reset = "!reset" if is_active_low(path) else "reset"
                yield Guess("tie", path, reset, "a second reset")
            elif is_flag and any(map(_ENABLE.fullmatch, own_words(path))):
                level = 0 if is_active_low(path) else 1
                yield Guess("tie", path, level, "it looks like an enable")
            elif not any(other.startswith(f"{path}[") for other in self._declarations.vectors):
                yield Guess("tie", path, 0, "an input that is none of our signals")


def _may_be(vector: Vector, *, is_input: bool) -> bool:
    """Whether a port has that direction, or has none that is declared."""
    return vector.net.is_input in (None, is_input)


def _side_words(path: str, stream: str) -> int:
    """Count the words of a name that suggest that stream."""
    return sum(1 for word in words(path) if re.fullmatch(_SIDES[stream], word))


def _is_opposite(path: str) -> bool:
    return not _OPPOSITE.isdisjoint(own_words(path))
