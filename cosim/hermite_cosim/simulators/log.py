"""What a simulator's log says of the design. The same words get the same verdict in each.

An error before the first reset is excused if it comes from a check of the design's signals, and not
of its parameters. No simulator says which process raised an error, so that is read from the source.
Where it cannot be told, the error counts.
"""

import re
import warnings
from pathlib import Path

from hermite_hdl.toolchain.tools import excerpt
from hermite_model import InputError

from ..design.sources import Sources, is_vhdl
from ..players.link import POWERED_UP, STARTED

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


_VERILOG_NOISE = re.compile(r'//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"', re.DOTALL)
_VHDL_NOISE = re.compile(r'--[^\n]*|/\*.*?\*/|"[^"\n]*"', re.DOTALL)
_VERILOG_BLOCK = re.compile(r"\b(initial|final|module|function|task|always\w*|property)\b")
_CASE = re.compile(r"\b(unique0?|priority)\b")
_NAME = r"[A-Za-z_]\w*"


def depends_on_signals(sources: Sources, file: str, line: int) -> bool:
    """Whether the check at that line is in a process that runs again as signals change."""
    folders = [*(source.parent for source in sources.files), *sources.includes]
    places = [Path(file), *(folder / Path(file).name for folder in folders)]
    path = next((p for place in places if (p := sources.folder / place).is_file()), None)
    if path is None:
        return False
    noise = _VHDL_NOISE if is_vhdl(path) else _VERILOG_NOISE
    text = noise.sub(lambda found: "\n" * found[0].count("\n"), path.read_text(errors="replace"))
    lines = text.split("\n")
    before = "".join(f"{each}\n" for each in lines[: line - 1])
    # The check's line, and any more up to the end of its statement.
    own = "".join(re.findall(r"\A[^;]*;.*", text[len(before) :]))
    return (
        _in_vhdl(*map(str.lower, (before, own, text)))
        if is_vhdl(path)
        else _in_verilog(before, own, text)
    )


def _in_verilog(before: str, own: str, text: str) -> bool:
    if not (blocks := list(_VERILOG_BLOCK.finditer(before + own))):
        return False
    keyword, block = blocks[-1][0], (before + own)[blocks[-1].start() :]
    if {keyword, *_VERILOG_BLOCK.findall(own)} & {"initial", "final"}:
        return False
    if keyword == "property" or _CASE.search(own):
        return True
    if not keyword.startswith("always"):
        return False
    signals = set(re.findall(rf"({_NAME})\s*(?:\[[^;]*?\]\s*)?<=", text))
    for declaration in re.findall(r"\b(?:input|output|reg|logic|wire|bit)\b[^;=]*", text):
        signals.update(re.findall(_NAME, re.sub(r"\[.*?\]", "", declaration))[1:])
    signals -= set(re.findall(rf"\b(?:parameter|localparam)\b[^;=]*?({_NAME})\s*=", text))
    # A signal's size is a constant.
    block = re.sub(r"\$(bits|size|left|right|high|low)\s*\(.*?\)", "", block)
    return not signals.isdisjoint(re.findall(_NAME, block))


def _in_vhdl(before: str, own: str, text: str) -> bool:
    """A process counts from its start, and a concurrent assertion by itself."""
    marks = list(re.finditer(r"\b(end\s+)?process\b", before))
    if marks and not marks[-1][1]:
        own = before[marks[-1].start() :] + own
    declared = re.findall(r"\bsignal\b([^:;]*):|([\w\s,]*):\s*(?:in|out|inout|buffer)\b", text)
    signals = set(re.findall(_NAME, " ".join(names for pair in declared for names in pair)))
    # `x'length` and the like are constants, though `x` is a signal.
    return not signals.isdisjoint(re.findall(rf"\b({_NAME})\b(?!')", own))
