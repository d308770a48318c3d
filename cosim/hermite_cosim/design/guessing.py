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
from .ports import PATH, Piece, allowed_widths, standard_ports
from .sources import Sources
from .user_design import elaborate

_SIDES = {
    "input": "s|s\\d+|in|i|input|slave|snk|sink|rx|wr|w|write|waddr|wa|addra|load",
    "output": "m|m\\d+|out|o|output|master|src|source|tx|rd|r|read|raddr|ra|addrb",
    "pairs": "pairs?",
}
_ENABLE = re.compile(r"en[ab]?|enable|ce|[a-z]?clken|run|start")
_OPPOSITE = {"stall", "full", "wait", "waitrequest", "present", "avail", "available", "busy"}
"""These words name the inverse of the signal that they suggest."""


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
        guesser = _Guesser(hardware, elaborate(sources, simulator, {})[1])
        if widened := dict(guesser.fitted_interfaces()):
            guesser = _Guesser(hardware, elaborate(sources, simulator, widened)[1])
        return cls(sources.top, guesser.guesses, guesser.unused())

    def to_toml(self) -> str:
        """The port map's text. A key that has no value stands as a comment."""
        document = tomlkit.document()
        document.add(tomlkit.comment(f"A port map for {self.top}. Each line is a guess: check it."))
        for name, guesses in groupby(self.guesses, lambda guess: guess.table):
            table: Any = document.setdefault(name, tomlkit.table()) if name else document
            for guess in guesses:
                if guess.value is None:
                    table.add(tomlkit.comment(f"{guess.key + ' =':<30} # {guess.reason}"))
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
    item.trivia.comment_ws = " " * max(1, 30 - len(guess.key) - len(item.as_string()))
    return item


class _Guesser:
    """Takes the ports one signal at a time, so that no port serves twice."""

    def __init__(self, hardware: Hardware, declarations: Declarations) -> None:
        self._hardware, self._declarations = hardware, declarations
        vectors = {p: v for p, v in declarations.vectors.items() if PATH.fullmatch(p)}
        structs = {path.rpartition(".")[0] for path in vectors}
        taken = structs | set(hardware.control_ports.values())
        self._free = {path: v for path, v in vectors.items() if path not in taken}
        self._misfits: dict[Vector, int] = {}
        self.guesses: list[Guess] = []
        self._clock_and_reset()
        place = len(self.guesses)
        roles = ("start", True), ("done", False), ("address", True)
        self._addressed = all(self._suggested(signal, way) for signal, way in roles)
        for stream in sorted(hardware.streams, key=lambda name: name == "output"):
            self._stream(stream)
        self.guesses.sort(key=lambda guess: ["", *hardware.streams].index(guess.table))
        if not (
            self._addressed or any((g.table, g.key) == ("input", "ready") for g in self.guesses)
        ):
            reason = "with no input ready: the idle cycles that it needs between frames"
            self.guesses.insert(place, Guess("", "frame_gap", None, reason))
        self.guesses += self._ties()
        for port, text in declarations.interfaces.items():
            self.guesses.append(Guess("interfaces", port, text, "its type: check the parameters"))

    def fitted_interfaces(self) -> Iterator[tuple[str, str]]:
        """Each interface whose data has the wrong width, with the parameter that gives it that."""
        for vector, width in self._misfits.items():
            port = vector.net.port
            values = self._declarations.interface_parameters.get(port, {})
            for name in [name for name, value in values.items() if value == str(vector.width)][:1]:
                yield port, f"{self._declarations.interfaces[port]} #(.{name}({width}))"

    def unused(self) -> list[str]:
        outputs = [path for path, vector in self._free.items() if vector.net.is_input is False]
        return [p for p in outputs if p.rpartition("[")[0] not in self._declarations.vectors]

    def _clock_and_reset(self) -> None:
        flags = [p for p, v in self._free.items() if v.width == 1 and v.net.is_input is not False]
        clock, reset = (next(filter(test, flags), None) for test in (is_clock, is_reset))
        self._add("", "clock", clock, "its name")
        if reset and is_active_low(reset):
            self._add("", "reset", reset, "its name, which says that it is active low", "!")
        else:
            self._add("", "reset", reset, 'its name; if it is active low, put "!" before it')

    def _stream(self, stream: str) -> None:
        hardware, inward = self._hardware, stream == "input"
        data = "sample" if inward else hardware.definition.outputs[stream].data
        anchor = self._number(stream, data)
        signals = [s for s in hardware.streams[stream] if s != data and not s.startswith(ZERO)]
        if self._addressed:
            barred = ("last",) if inward else ("last", "valid", "ready")
            signals = [s for s in signals if s not in barred] + ["address"]
            signals.append("start" if inward else "done")
        shared = self._shared_fields(stream, anchor)
        for signal in sorted(signals, key=lambda s: s not in ("valid", "start", "done", "address")):
            widths = (
                [1] if signal in ("start", "done") else allowed_widths(hardware, stream, signal)
            )
            way = signal == "address" or inward != (signal == "ready")
            if signal in shared:
                reason = "TUSER, laid out as ours is"
                self.guesses.append(Guess(stream, signal, shared[signal], reason))
            elif path := self._best(self._suggested(signal, way, widths), stream, anchor):
                self._add(stream, signal, path, "its name", "!" * _is_opposite(path))
            elif signal == "address" and not inward:
                (same,) = (g.value for g in self.guesses if g.key == "address")
                self.guesses.append(Guess(stream, signal, same, "the only address"))
            elif signal == "valid" and (path := self._leftover_ready(inward)):
                self._add(stream, signal, path, "an output that says ready, beside another")
            elif signal in ("valid", "address", "missing"):
                self._add(stream, signal, None, "")
        if self._addressed and not inward:
            reason = "from an address to its word: 1 for a block RAM, 0 for logic"
            self.guesses.append(Guess(stream, "read_latency", 1, reason))

    def _leftover_ready(self, inward: bool) -> str | None:
        """Some vendors call an output's valid ``rdy``."""
        return None if inward else next(iter(self._suggested("ready", False, [1])), None)

    def _number(self, stream: str, signal: str) -> str:
        """Take the port that carries a stream's data, and return its path."""
        widths, way = allowed_widths(self._hardware, stream, signal), stream == "input"
        ours = self._hardware.streams[stream][signal]
        packed = [self._hardware.ports[ours.port][1]] * self._hardware.pack
        fitting = [p for p, v in self._free.items() if v.width in widths and _goes(v, way)]
        wide = range(2, 1 << 12)
        for paths, reason in (
            (self._suggested(signal, way, packed), ""),
            (self._suggested(signal, way, widths), "its name and its width"),
            (self._suggested(signal, way, wide), f"its name; but {signal} needs {widths[0]} bits"),
            (fitting, "its width alone"),
        ):
            if path := self._best(paths, stream, ""):
                if not reason:
                    value = str(Piece(path, (ours.width - 1, 0)))
                    self.guesses.append(Guess(stream, signal, value, "as our packed core has it"))
                    return path
                if self._free[path].width not in widths:
                    self._misfits[self._free[path]] = widths[0]
                self._add(stream, signal, path, reason)
                return path
        self._add(stream, signal, None, "")
        return ""

    def _shared_fields(self, stream: str, anchor: str) -> dict[str, str]:
        """The fields of TUSER, or of a packed TDATA, if the design's is as wide as ours."""
        hardware, wires = self._hardware, standard_ports(self._hardware).streams[stream]
        ours = hardware.streams[stream]["valid"].port.removesuffix("valid")
        ours += "data" if hardware.pack else "user"
        path = anchor if hardware.pack else anchor.replace("data", "user").replace("DATA", "USER")
        if path not in self._free or self._free[path].width != hardware.ports[ours][1]:
            return {}
        del self._free[path]
        pieces = {signal: wire.pieces[0] for signal, wire in wires.items()}
        return {s: str(Piece(path, p.bits)) for s, p in pieces.items() if p.path == ours}

    def _suggested(
        self, signal: str, is_input: bool, widths: Container[int] | None = None
    ) -> list[str]:
        """The free ports of that direction and width whose names suggest the signal most."""
        free = {
            path: vector
            for path, vector in self._free.items()
            if _goes(vector, is_input) and (widths is None or vector.width in widths)
        }
        for pattern in (re.compile(f"[tio]?({each})") for each in SIGNAL_WORDS[signal]):
            if found := [p for p in free if any(map(pattern.fullmatch, own_words(p)))]:
                return found
        return []

    def _best(self, paths: list[str], stream: str, anchor: str) -> str | None:
        """The one whose name lies nearest to that of the stream's data, and on its side."""

        def sides(path: str, *streams: str) -> int:
            return sum(bool(re.fullmatch(_SIDES[s], w)) for s in streams for w in words(path))

        def rank(path: str) -> tuple[int, int]:
            others = (other for other in _SIDES if other != stream)
            near = len(set(words(path)) & set(words(anchor)))
            return near, sides(path, stream) - sides(path, *others)

        # An interface with no modport has members of both sides.
        known = [p for p in paths if self._free[p].net.is_input is not None]
        known += [p for p in paths if p not in known and (rank(p)[0] or not anchor)]
        return max(known, key=rank, default=None)

    def _add(self, table: str, key: str, path: str | None, reason: str, prefix: str = "") -> None:
        if path:
            del self._free[path]
        value = path and prefix + path
        self.guesses.append(Guess(table, key, value, reason if path else "no port was found"))

    def _ties(self) -> Iterator[Guess]:
        for path, vector in self._free.items():
            net, is_flag = vector.net, vector.width == 1
            if not net.is_input or net.default is not None or is_byte_enable(path):
                continue
            if is_flag and is_clock(path):
                yield Guess("tie", path, "clock", "a second clock")
            elif is_flag and is_reset(path):
                yield Guess("tie", path, "!" * is_active_low(path) + "reset", "a second reset")
            elif is_flag and any(map(_ENABLE.fullmatch, own_words(path))):
                yield Guess("tie", path, int(not is_active_low(path)), "it looks like an enable")
            elif not any(p.startswith(f"{path}[") for p in self._declarations.vectors):
                yield Guess("tie", path, 0, "an input that is none of our signals")


def _goes(vector: Vector, is_input: bool) -> bool:
    return vector.net.is_input in (None, is_input)


def _is_opposite(path: str) -> bool:
    return not _OPPOSITE.isdisjoint(own_words(path))
