"""Tells a check of a design's signals, which may fail before reset, from one of its parameters.

No simulator says which process raised an error, so this reads the source. Where it cannot tell,
the error counts.
"""

import re
from pathlib import Path

from ..design.sources import Sources, is_vhdl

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
