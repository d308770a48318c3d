"""What a simulator's log says of the design. The same words get the same verdict in each."""

import re
import warnings
from pathlib import Path

from hermite_hdl.toolchain.tools import excerpt
from hermite_model import InputError

from ..bench.link import POWERED_UP, STARTED
from ..design.sources import Sources
from .power_up import depends_on_signals

_PLACE = r"(?P<file>\S.*?):(?P<line>\d+):"
# Any text may come before these, since the design may have left a line of its own open.
_ERRORS = [
    re.compile(pattern)
    for pattern in (
        # Verilator: $error, $fatal, $stop, assertions, unique and priority, and its own errors.
        rf"%(?:Error|Fatal): {_PLACE}",
        # Icarus: $error, $fatal and assertions; of unique and priority it only warns.
        rf"(?:ERROR|FATAL): {_PLACE}",
        rf"WARNING: {_PLACE} value is unhandled for priority or unique case",
        # GHDL: assertions, reports and PSL; then its own checks of bounds and the like.
        rf"^{_PLACE}\d+:@\S+:\((?:psl )?(?:assertion|report) (?:error|failure)\)",
        r"ghdl\S{0,20}:error: .* at (?P<file>\S.*):(?P<line>\d+)",
    )
]
_FINISH = re.compile(r".*(:\d+: (Verilog )?\$(finish|stop)|simulation (finished|stopped) @).*")
# What Verilator, Icarus and our own tables say of a file.
_MISSING_TABLE = re.compile(r"\$readmem.*(not found|Unable to open)|set TABLE_DIR")
_SHORT_TABLE = re.compile(r"\$readmem.*(ended before|Not enough)")
# A design may print millions of lines. None without one of these words matches anything above.
_WORTH_READING = re.compile(rb"rror|ERROR|Fatal|FATAL|WARNING|failure|readmem|TABLE_DIR|hermite: ")
_SHOWN = 300
_TAIL_BYTES = 1 << 20


class Log:
    """A log that is still being written, read a piece at a time."""

    def __init__(self, path: Path, sources: Sources) -> None:
        self.path, self._sources = path, sources
        self.started = False
        """Whether the design was elaborated, and the cocotb test loaded."""
        self._powered_up, self._offset = False, 0
        self._excused: set[tuple[str, str]] = set()

    def errors(self, *, ended: bool = False) -> list[str]:
        """The design's first error since the last call, if there was one.

        Raises :class:`InputError` for a missing table, and for an error in elaboration. ``ended``
        says that the simulator has stopped, so that nothing before the first reset is excused.
        """
        found: list[str] = []
        excused: list[str] = []
        with self.path.open("rb") as file:
            file.seek(self._offset)
            for data in file:
                if not (ended or data.endswith(b"\n")):
                    break
                self._offset += len(data)
                if not _WORTH_READING.search(data):
                    continue
                line = data.decode(errors="replace").strip()
                if not found and (match := self._error_in(line)):
                    message = line[match.start() :]
                    (excused if self._excuses(match) else found).append(message[:_SHOWN])
                self._powered_up |= line == POWERED_UP
        if ended and not self._powered_up:
            found += excused
        elif excused:
            warnings.warn(f"ignored, since it came before reset: {excused[0]}", stacklevel=2)
        return [f"the design reported an error: {line}" for line in found[:1]]

    def early_end(self) -> str:
        """The fault of a design that ended the simulation, though it reported no error."""
        finish = _FINISH.search(text := self.text())
        if not finish:  # Icarus 11 says nothing of either
            return f"the simulation ended early, as by $finish or $stop:\n{excerpt(text)}"
        return f"the simulation ended early:\n{finish[0].strip()}"

    def text(self) -> str:
        """The log's end, without our own lines."""
        with self.path.open("rb") as file:
            file.seek(max(self.path.stat().st_size - _TAIL_BYTES, 0))
            tail = file.read().decode(errors="replace")
        return re.sub(f"\n({STARTED}|{POWERED_UP})\n", "", tail)

    def _error_in(self, line: str) -> re.Match[str] | None:
        self.started |= line == STARTED
        # Simulators only warn of a table that they cannot read, and go on without it.
        if _MISSING_TABLE.search(line):
            raise InputError(f"the design's table file is missing: {line}")
        # A memory may well be deeper than its table, and the words show it if that matters.
        if _SHORT_TABLE.search(line):
            warnings.warn(f"a table file is shorter than its memory: {line}", stacklevel=2)
            return None
        match = next(filter(None, (pattern.search(line) for pattern in _ERRORS)), None)
        if match and not self.started:
            raise InputError(f"the design reported an error as it was elaborated: {line}")
        return match

    def _excuses(self, error: re.Match[str]) -> bool:
        """Before the first reset, registers hold anything, and so may break any assertion."""
        if self._powered_up:
            return False
        place = error["file"], error["line"]
        if place in self._excused or depends_on_signals(self._sources, place[0], int(place[1])):
            self._excused.add(place)
        return place in self._excused
