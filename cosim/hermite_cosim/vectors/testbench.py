"""The stand-alone testbench: the player, with hex files to read and a verdict to print."""

from collections.abc import Iterator

from ..design.ports import full_name
from ..player.template import indented, render
from ..player.verilog import fault_texts, player
from ..player.wiring import Wiring
from .folder import MARK
from .hex_files import STIMULUS, HexFile, expected_file

MODULE = "hermite_testbench"
TESTBENCH = f"{MODULE}.v"
DUMP = "hermite_dump.csv"


def testbench(wiring: Wiring, timeout_cycles: int, frames: int, steps: int) -> str:
    """The text of the testbench, for a set of that many frames and steps."""
    ports = wiring.ports
    files = [expected_file(wiring.hardware, name) for name in ports.outputs]
    dumped = list(dict.fromkeys(wire.port for wire in ports.streams["output"].values()))
    row = ", ".join([f'"{",".join(["%h"] * len(dumped))}\\n"', *(f"dut.{port}" for port in dumped)])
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
        dump_header=indented(_dump_header(wiring, dumped), 3),
        dump_row=f"$fwrite(dump, {row});",
        mismatches=indented(_mismatches(wiring), 4),
        in_ready=ports.streams["input"].get("ready"),
        hangs=indented(hangs, 4),
        faults=indented(faults, 4),
        passed=f"{wiring.top} equals the fixed model bit for bit on {frames} "
        f"frame{'s' * (frames != 1)}.{f' Skipped, and not compared: {left_out}.' * bool(left_out)}",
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


def _dump_header(wiring: Wiring, dumped: list[str]) -> Iterator[str]:
    for number, port in enumerate(dumped):
        left, right = wiring.bounds(port)
        yield f'$fwrite(dump, "{"," * bool(number)}{port}");'
        yield f'if ($bits(dut.{port}) > 1) $fwrite(dump, "[%0d:%0d]", {left}, {right});'
    yield '$fwrite(dump, "\\n");'


def _mismatches(wiring: Wiring) -> Iterator[str]:
    for stream, (name, signal_slots) in enumerate(wiring.signal_slots.items()):
        for placed in signal_slots:
            values = "wrong_expected", "wrong_actual"
            shown = ", ".join(f"$signed({value})" if placed.signed else value for value in values)
            codes = ", ".join(str(stream << 8 | slot) for slot in placed.slots)
            text = f"{full_name(name, placed.signal)}, index %0d: expected %0d, got %0d"
            yield f'{codes}: $write("{text}", wrong_index, {shown});'
