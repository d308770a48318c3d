"""What a simulator's log says of the design. The same words get the same verdict in each.

An error before the first reset is excused if it comes from a check of the design's signals, and not
of its parameters. No simulator says which process raised an error, so that is read from the source.
Where it cannot be told, the error counts.
"""

import re
import warnings
from collections.abc import Iterator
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
_SHOWN_CHARACTERS = 300
_TAIL_BYTES = 1 << 20


class Log:
    """A log that is still being written, read a piece at a time."""

    def __init__(self, path: Path, sources: Sources) -> None:
        self.path = path
        self._sources = sources
        self.started = False
        """Whether the design was elaborated, and the cocotb test loaded."""
        self._powered_up = False
        self._offset = 0
        """The count of bytes that have been read."""
        self._excused: set[tuple[str, str]] = set()
        """The file and the line of each check that was found to depend on signals."""

    def errors(self, *, ended: bool = False) -> list[str]:
        """The design's first error since the last call, if there was one.

        Raises :class:`InputError` for a missing table, and for an error in elaboration. ``ended``
        says that the simulator has stopped, so that nothing before the first reset is excused.
        """
        found: list[str] = []
        excused: list[str] = []
        for line in self._new_lines(ended=ended):
            if not found and (match := self._error_in(line)):
                message = line[match.start() :][:_SHOWN_CHARACTERS]
                if self._excuses(match):
                    excused.append(message)
                else:
                    found.append(message)
            if line == POWERED_UP:
                self._powered_up = True
        if ended and not self._powered_up:
            found += excused
        elif excused:
            warnings.warn(f"ignored, since it came before reset: {excused[0]}", stacklevel=2)
        return [f"the design reported an error: {found[0]}"] if found else []

    def early_end(self) -> str:
        """The fault of a design that ended the simulation, though it reported no error."""
        text = self.text()
        finish = _FINISH.search(text)
        if not finish:  # Icarus 11 says nothing of either
            return f"the simulation ended early, as by $finish or $stop:\n{excerpt(text)}"
        return f"the simulation ended early:\n{finish[0].strip()}"

    def text(self) -> str:
        """The log's end, without our own lines."""
        with self.path.open("rb") as file:
            file.seek(max(self.path.stat().st_size - _TAIL_BYTES, 0))
            tail = file.read().decode(errors="replace")
        return re.sub(f"\n({STARTED}|{POWERED_UP})\n", "", tail)

    def _new_lines(self, *, ended: bool) -> Iterator[str]:
        """Yield the unread lines that may matter. An unfinished one waits for the log's end."""
        with self.path.open("rb") as file:
            file.seek(self._offset)
            for data in file:
                if not ended and not data.endswith(b"\n"):
                    break
                self._offset += len(data)
                if _WORTH_READING.search(data):
                    yield data.decode(errors="replace").strip()

    def _error_in(self, line: str) -> re.Match[str] | None:
        """Find an error of the running design in a line. A table or elaboration error is raised."""
        if line == STARTED:
            self.started = True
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
        """Whether an error is excused, as that of a check of signals before the first reset.

        Until then the registers hold anything, and so may break any assertion.
        """
        if self._powered_up:
            return False
        file, line = error["file"], error["line"]
        if (file, line) not in self._excused:
            if not depends_on_signals(self._sources, file, int(line)):
                return False
            self._excused.add((file, line))
        return True


_VERILOG_NOISE = re.compile(r'//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"', re.DOTALL)
_VHDL_NOISE = re.compile(r'--[^\n]*|/\*.*?\*/|"[^"\n]*"', re.DOTALL)
_VERILOG_BLOCK = re.compile(r"\b(initial|final|module|function|task|always\w*|property)\b")
_CASE = re.compile(r"\b(unique0?|priority)\b")
_NAME = r"[A-Za-z_]\w*"


def depends_on_signals(sources: Sources, file: str, line: int) -> bool:
    """Whether the check at that line is in a process that runs again as signals change."""
    path = _find_source(sources, Path(file))
    if path is None:
        return False
    # Comments and strings go, but their lines stay, so that each line keeps its number.
    noise = _VHDL_NOISE if is_vhdl(path) else _VERILOG_NOISE
    text = noise.sub(lambda found: "\n" * found[0].count("\n"), path.read_text(errors="replace"))
    lines = text.split("\n")
    before = "".join(f"{each}\n" for each in lines[: line - 1])
    # The check's line, and any more up to the end of its statement.
    statement = re.match(r"[^;]*;.*", text[len(before) :])
    check = statement[0] if statement else ""
    if is_vhdl(path):
        return _in_vhdl(text.lower(), before=before.lower(), check=check.lower())
    return _in_verilog(text, before=before, check=check)


def _find_source(sources: Sources, file: Path) -> Path | None:
    """Find a file that a log names: by its path, or else by its name beside the sources."""
    folders = [*(source.parent for source in sources.files), *sources.includes]
    for place in (file, *(folder / file.name for folder in folders)):
        if (sources.folder / place).is_file():
            return sources.folder / place
    return None


def _in_verilog(text: str, *, before: str, check: str) -> bool:
    """Whether a ``check`` depends on signals, given the part of the file's text ``before`` it."""
    blocks = list(_VERILOG_BLOCK.finditer(before + check))
    if not blocks:
        return False
    keyword = blocks[-1][0]
    if {keyword, *_VERILOG_BLOCK.findall(check)} & {"initial", "final"}:
        return False
    if keyword == "property" or _CASE.search(check):
        return True
    if not keyword.startswith("always"):
        return False
    block = (before + check)[blocks[-1].start() :]
    # A signal's size is a constant.
    block = re.sub(r"\$(bits|size|left|right|high|low)\s*\(.*?\)", "", block)
    return not _verilog_signals(text).isdisjoint(re.findall(_NAME, block))


def _verilog_signals(text: str) -> set[str]:
    """The names that a file declares as signals or assigns with ``<=``, but for its parameters."""
    signals = set(re.findall(rf"({_NAME})\s*(?:\[[^;]*?\]\s*)?<=", text))
    for declaration in re.findall(r"\b(?:input|output|reg|logic|wire|bit)\b[^;=]*", text):
        without_ranges = re.sub(r"\[.*?\]", "", declaration)
        _keyword, *names = re.findall(_NAME, without_ranges)
        signals.update(names)
    parameters = re.findall(rf"\b(?:parameter|localparam)\b[^;=]*?({_NAME})\s*=", text)
    return signals - set(parameters)


def _in_vhdl(text: str, *, before: str, check: str) -> bool:
    """Whether a ``check`` depends on signals, given the part of the file's text ``before`` it.

    In a process, all from the start of that counts. A concurrent assertion counts by itself.
    """
    marks = list(re.finditer(r"\b(?P<end>end\s+)?process\b", before))
    if marks and not marks[-1]["end"]:
        check = before[marks[-1].start() :] + check
    declared = re.findall(r"\bsignal\b([^:;]*):|([\w\s,]*):\s*(?:in|out|inout|buffer)\b", text)
    signals = set(re.findall(_NAME, " ".join(names for pair in declared for names in pair)))
    # `x'length` and the like are constants, though `x` is a signal.
    return not signals.isdisjoint(re.findall(rf"\b({_NAME})\b(?!')", check))
