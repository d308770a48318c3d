"""A first port map, guessed from the names, widths and directions of a design's ports."""

import re
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import tomlkit

from hermite_hdl.cores.core import ZERO
from hermite_hdl.cores.hardware import Hardware
from hermite_model.results import json_object

from .clock_guessing import is_bus_clock, reset_of, stream_clocks
from .declarations import Declarations, Vector
from .names import (
    SIGNAL_WORDS,
    is_active_low,
    is_avalon,
    is_byte_enable,
    is_clock,
    is_hls_control,
    is_other_lane,
    is_reset,
    own_words,
    side_score,
    telling_words,
    words,
)
from .port_file import STREAMING_ONLY
from .ports import (
    DEFAULT_CLOCK_RATIOS,
    PATH,
    Piece,
    allowed_widths,
    is_design_input,
    port_width,
    signal_widths,
    standard_ports,
)
from .sources import Sources
from .user_design import elaborate

_ENABLE = re.compile(r"en[ab]?|enable|ce|[a-z]?clken|run|start")
_OPPOSITE = {
    *("stall", "full", "empty", "wait", "waitrequest"),
    *("present", "avail", "available", "busy"),
}
"""These words name the inverse of the signal that they suggest."""
_WRITE = {"write", "wr", "wrreq", "we", "wen", "push"}
_NOT_FOUND = "no port was found"
_TAKEN_FIRST = ("valid", "start", "done", "address")
_ANY_BUS_WIDTH = range(2, 1 << 12)
_COMMENT_COLUMN = 30


@dataclass(frozen=True)
class Guess:
    """One key of a port map. With no ``value``, no port was found for it."""

    table: str
    key: str
    value: str | int | list[float] | None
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
            advice = "Map each that is one of our signals, and list the rest in ignore = [...]."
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
        self._data = dict.fromkeys(("input", "output"), "")
        """The port of each stream's data."""
        self.guesses: list[Guess] = []

    def run(self) -> None:
        """Fill :attr:`guesses`, in the order of a port map's lines."""
        clocks = self._take_flags(is_clock)
        resets = self._take_flags(is_reset)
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
        self.guesses[:0] = self._clocks_and_resets(clocks, resets)
        needs_gap = not (self._addressed or self._hardware.has_front_end)
        if needs_gap and not self._guess("input", "ready"):
            reason = "with no input ready: the idle cycles that it needs between frames"
            self.guesses.append(Guess("", "frame_gap", None, reason))
        self.guesses += self._ties()
        for port, text in self._declarations.interfaces.items():
            self.guesses.append(Guess("interfaces", port, text, "its type: check the parameters"))
        tables = ["", *self._hardware.streams, "clocks", "tie", "interfaces"]
        self.guesses.sort(key=lambda guess: tables.index(guess.table))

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

    def _take_flags(self, is_wanted: Callable[[str], bool]) -> list[str]:
        """Take all input flags of some names. Those of interfaces count only if there is no other.

        The wrapper joins those by itself.
        """
        flags = list(filter(is_wanted, self._fitting(is_input=True, widths=[1])))
        interfaces = self._declarations.interfaces
        plain = [path for path in flags if self._free[path].net.port not in interfaces]
        for path in flags:
            del self._free[path]
        return plain or flags[:1]

    def _clocks_and_resets(self, clocks: list[str], resets: list[str]) -> Iterator[Guess]:
        """Give each stream its clock and its reset, and then deal with those that are left."""
        of_stream = stream_clocks(clocks, self._data) if clocks else {}
        main = of_stream.get("input")
        yield Guess("", "clock", main, "its name" if main else _NOT_FOUND)
        reset = reset_of(main or "", resets, needs_a_likeness=False)
        yield _reset_guess("", reset)
        used = {main, reset}
        for stream, clock in of_stream.items():
            inherited = of_stream["output" if stream == "pairs" else "input"]
            if clock == inherited or self._addressed:
                continue
            yield Guess(stream, "clock", clock, f"its name; if it is {main}, move it to [tie]")
            free_resets = [path for path in resets if path not in used]
            if reset := reset_of(clock, free_resets, needs_a_likeness=True):
                yield _reset_guess(stream, reset)
            used |= {clock, reset}
        for path in (path for path in clocks if path not in used):
            if is_bus_clock(path):
                yield Guess("tie", path, "clock", "a control port runs on the main clock")
            else:
                reason = f"a further clock: its lowest and highest rate against {main}"
                yield Guess("clocks", path, list(DEFAULT_CLOCK_RATIOS), reason)
        for path in (path for path in resets if path not in used):
            yield Guess("tie", path, "!reset" if is_active_low(path) else "reset", "a second reset")

    def _stream(self, stream: str) -> None:
        """Guess each key in a stream's table."""
        is_input = stream == "input"
        data = "sample" if is_input else self._hardware.definition.outputs[stream].data
        data_path = self._take_data(stream, data)
        self._data[stream] = data_path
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
        self._handshake(stream)

    def _handshake(self, stream: str) -> None:
        """Tell a FIFO's port and Avalon-ST from a plain valid and ready, by their names."""
        valid, ready = self._guess(stream, "valid"), self._guess(stream, "ready")
        if self._addressed or not (valid and ready):
            return
        if "full" in words(str(ready.value)) and not _WRITE.isdisjoint(words(str(valid.value))):
            reason = "a FIFO's write, which is high only while there is room"
            self.guesses[self.guesses.index(valid)] = Guess(stream, "write", valid.value, reason)
        names = [str(guess.value) for guess in self.guesses if guess.table == stream]
        if any(map(is_avalon, names)):
            reason = "Avalon-ST's readyLatency, if that is not 0: no name shows it"
            self.guesses.append(Guess(stream, "ready_latency", None, reason))

    def _guess(self, table: str, key: str) -> Guess | None:
        """The guess for a key, if a port was found for it."""
        found = (guess for guess in self.guesses if (guess.table, guess.key) == (table, key))
        return next((guess for guess in found if guess.value is not None), None)

    def _other_signals(self, stream: str, data: str) -> list[str]:
        """The signals of a stream beside its ``data``, in the order in which they choose a port."""
        known = signal_widths(self._hardware, stream)
        signals = [signal for signal in known if signal != data and not signal.startswith(ZERO)]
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
        if signal not in ("start", "done"):
            paths = [path for path in paths if not is_hls_control(path)]
        for alternatives in SIGNAL_WORDS[signal]:
            pattern = re.compile(f"[tio]?({alternatives})")
            found = [path for path in paths if any(map(pattern.fullmatch, telling_words(path)))]
            if found:
                return found
        return []

    def _best(self, paths: list[str], stream: str, data_path: str = "") -> str | None:
        """Choose the port whose name is nearest to that of the stream's data, then by its side."""

        def shared_words(path: str) -> int:
            return len(set(words(path)) & set(words(data_path)))

        def rank(path: str) -> tuple[int, int]:
            return shared_words(path), side_score(words(path), stream)

        directed = [path for path in paths if self._free[path].net.is_input is not None]
        # An interface with no modport has members of both sides, so there the name must fit too.
        undirected = [path for path in paths if path not in directed]
        if data_path:
            undirected = [path for path in undirected if shared_words(path)]
        return max(directed + undirected, key=rank, default=None)

    def _take(
        self, table: str, key: str, path: str, reason: str, *, inverted: bool = False
    ) -> None:
        """Give a port to a key and remove it from the free ones."""
        del self._free[path]
        self.guesses.append(Guess(table, key, f"!{path}" if inverted else path, reason))

    def _not_found(self, table: str, key: str) -> None:
        self.guesses.append(Guess(table, key, None, _NOT_FOUND))

    def _ties(self) -> Iterator[Guess]:
        """Guess a value for each input that is still free, and that has no default."""
        for path, vector in self._free.items():
            net = vector.net
            if not net.is_input or net.default is not None or is_byte_enable(path):
                continue
            is_flag = vector.width == 1
            if is_other_lane(path, self._data["input"]):
                yield Guess("tie", path, None, "a second sample a clock cannot be verified")
            elif is_flag and is_hls_control(path):
                yield Guess("tie", path, 1, "it lets a block of HLS run")
            elif is_flag and any(map(_ENABLE.fullmatch, own_words(path))):
                level = 0 if is_active_low(path) else 1
                yield Guess("tie", path, level, "it looks like an enable")
            elif not any(other.startswith(f"{path}[") for other in self._declarations.vectors):
                yield Guess("tie", path, 0, "an input that is none of our signals")


def _may_be(vector: Vector, *, is_input: bool) -> bool:
    """Whether a port has that direction, or has none that is declared."""
    return vector.net.is_input in (None, is_input)


def _reset_guess(table: str, path: str | None) -> Guess:
    if path is None:
        return Guess(table, "reset", None, _NOT_FOUND)
    if is_active_low(path):
        return Guess(table, "reset", f"!{path}", "its name, which says that it is active low")
    return Guess(table, "reset", path, 'its name; if it is active low, put "!" before it')


def _is_opposite(path: str) -> bool:
    """Whether a flag is the inverse of its signal, as ``full`` is and ``full_n`` is not."""
    own = own_words(path)
    is_negated = own[-1] == "n" or "not" in own
    return is_negated == _OPPOSITE.isdisjoint(own)
