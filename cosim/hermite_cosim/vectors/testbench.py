"""The stand-alone testbench: the player, with hex files to read and a verdict to print."""

from collections.abc import Iterator

from hermite_model.files.outputs import MARK

from ..captures.reading import DUMP_MARK
from ..checking.verdict import NOT_BACK_TO_BACK
from ..design.ports import Piece, full_name
from ..players.template import indented, render
from ..players.verilog import fault_texts, player
from ..players.wiring import Wiring
from .hex_files import STIMULUS, HexFile, expected_file

MODULE = "hermite_testbench"
TESTBENCH = f"{MODULE}.v"
DUMP = "hermite_dump.csv"


def testbench(wiring: Wiring, timeout_cycles: int, frames: int, steps: int) -> str:
    """The text of the testbench, for a set of that many frames and steps."""
    ports = wiring.ports
    files = [expected_file(wiring.hardware, name) for name in ports.outputs]
    faults = (f'\'h{code:x}: $write("{text}");' for code, text in fault_texts(wiring).items())
    hangs = (
        f'{stream}: $write("FAIL: frame %0d, index %0d: {wires["valid"]} never rose", '
        "frame[s], index[s]);"
        for stream, wires in enumerate(ports.outputs.values())
    )
    left_out = ", ".join(ports.skipped(wiring.hardware))
    return render(
        "testbench.v",
        top=wiring.top,
        mark=MARK,
        module=MODULE,
        player=player(wiring, timeout_cycles),
        steps=steps,
        line_bits=max(file.width for file in (STIMULUS, *files)),
        stimulus=STIMULUS.name,
        names=indented((f'{i}: name = "{file.name}";' for i, file in enumerate(files)), 3),
        unpack=indented(_unpack(wiring, files), 4),
        dump=DUMP,
        dumps=[_Dump(wiring, name) for name in ports.outputs],
        mismatches=indented(_mismatches(wiring), 4),
        in_ready=ports.streams["input"].get("ready"),
        hangs=indented(hangs, 4),
        faults=indented(faults, 4),
        passed=f"{wiring.top} equals the fixed model bit for bit on {frames} "
        f"frame{'s' * (frames != 1)}.{f' Skipped, and not compared: {left_out}.' * bool(left_out)}"
        + f" {NOT_BACK_TO_BACK}"
        * (not ports.overlaps and not ports.addressing),
    )


def _unpack(wiring: Wiring, files: list[HexFile]) -> Iterator[str]:
    for stream, (file, signal_slots) in enumerate(
        zip(files, wiring.signal_slots.values(), strict=True)
    ):
        yield f"{stream}: begin"
        yield f"  whole = whole && line >> {file.columns['mark'].offset} == 1;"
        yield f"  stall = {file.columns['stall'].bits};"
        yield f"  ends_frame[s] = line[{file.columns['last'].offset}];"
        yield from (
            f"  {placed.bits} = {file.columns[placed.signal].bits};" for placed in signal_slots
        )
        yield "end"


class _Dump:
    """The statements that write one output's ports to its file."""

    def __init__(self, wiring: Wiring, stream: str) -> None:
        ports, self._instance = wiring.ports, wiring.instance
        self.suffix = "" if stream == "output" else f".{stream}"
        wires = [
            w for s, w in ports.streams[stream].items() if s != "valid" or not ports.addressing
        ]
        pieces = [piece for wire in wires for piece in wire.pieces]
        if wiring.connections:
            pieces = list(map(wiring.connections.declarations.spelled, pieces))
        self._paths = list(dict.fromkeys(piece.path for piece in pieces))

    def header(self, file: str) -> str:
        lines = [f'$fwrite({file}, "{DUMP_MARK}\\n");']
        for number, path in enumerate(self._paths):
            left, right, width = self._instance.bounds(path)
            lines.append(f'$fwrite({file}, "{"," * bool(number)}{path}");')
            lines.append(f'if ({width} > 1) $fwrite({file}, "[%0d:%0d]", {left}, {right});')
        return indented([*lines, f'$fwrite({file}, "\\n");'], 3)

    def row(self, file: str) -> str:
        values = (self._instance.value(Piece(path), in_word=True) for path in self._paths)
        return f'$fwrite({file}, "{",".join(["%h"] * len(self._paths))}\\n", {", ".join(values)});'


def _mismatches(wiring: Wiring) -> Iterator[str]:
    for stream, (name, signal_slots) in enumerate(wiring.signal_slots.items()):
        for placed in signal_slots:
            values = "wrong_expected", "wrong_actual"
            shown = ", ".join(f"$signed({value})" if placed.signed else value for value in values)
            codes = ", ".join(str(stream << 8 | slot) for slot in placed.slots)
            text = f"{full_name(name, placed.signal)}, index %0d: expected %0d, got %0d"
            yield f'{codes}: $write("{text}", wrong_index, {shown});'
