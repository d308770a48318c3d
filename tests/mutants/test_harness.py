"""The measurement in benchmarks/mutants can tell a fault from a change that is none."""

import re
from dataclasses import replace

import pytest
from benchmarks.mutants import measure
from benchmarks.mutants.__main__ import main
from benchmarks.mutants.designs import SUBJECTS
from benchmarks.mutants.netlist import Fault, Netlist, Planter
from benchmarks.mutants.random_bench import RandomBench, Round
from benchmarks.mutants.search import culprits, round_lengths

SUBJECT = SUBJECTS["overlapped"]
SMALL = ["--designs", "overlapped", "--faults", "5", "--factor", "1"]

# Each is a piece of the example, what is put after it, and what the random bench then says.
CHANGES = {
    "slower": ("fetching = sendable != 0", "&& (!ON || ticks[1:0] == 0)", None),
    "wrong word": ("m_detected = value > bound", "&& !ON", "since the reset is"),
    "hang": ("to_root = energy_done", "&& !(ON && cast_overflow)", "it hangs"),
    "waits for ready": ("!offering || m_ready)", "&& (!ON || m_ready)", "it hangs"),
    "valid falls": ("if (m_ready", "|| ON", "valid fell in a stall"),
    "valid in reset": ("offering && rst_n", "|| ON && !rst_n", "valid is high in reset"),
}


@pytest.fixture(scope="module")
def bench():
    with SUBJECT.design(SUBJECT.hardware) as design:
        file = design.sources.folder / design.sources.files[0]
        text = file.read_text().replace(
            "    reg signed [BASIS_W-1:0] basis",
            f'reg on [0:{len(CHANGES) - 1}]; initial $readmemh("select.mem", on);\n'
            "reg [1:0] ticks; always @(posedge clk) ticks <= ticks + 1;\n"
            "reg signed [BASIS_W-1:0] basis",
        )
        for number, (piece, addition, _) in enumerate(CHANGES.values()):
            assert text.count(piece) == 1
            text = text.replace(piece, f"{piece} {addition.replace('ON', f'on[{number}]')}")
        file.write_text(text)
        faults = [Fault(number, name) for number, name in enumerate(CHANGES)]
        yield RandomBench(SUBJECT.hardware, Netlist(design, faults), "-O0")


@pytest.mark.parametrize("name", CHANGES)
def test_random_bench_judges_words_and_protocol_but_not_timing(bench, name):
    found = bench.difference([Fault(list(CHANGES).index(name), name)], Round(1, 1000))
    expected = CHANGES[name][2]
    assert expected in str(found) if expected else found is None


def test_a_seed_fixes_the_faults(tmp_path):
    with SUBJECT.design(SUBJECT.hardware) as design:
        planter = Planter(design, tmp_path)
    assert planter.draw(300, seed=1) == planter.draw(300, seed=1) != planter.draw(300, seed=2)
    assert len({fault.command for fault in planter.draw(300, seed=1)}) == 300


def test_only_a_fault_with_a_problem_of_its_own_is_a_culprit():
    def problem(on):
        return "wrong" if 3 in on or 8 in on or {5, 6} <= set(on) else None

    assert culprits(range(10), problem) == {3: "wrong", 8: "wrong"}


@pytest.mark.parametrize("frames", [1, 999, 1000, 240_001])
def test_rounds_add_up_to_the_long_run(frames):
    assert sum(round_lengths(frames)) == frames


def test_a_run_that_catches_every_fault_passes(capsys):
    assert main(SMALL) == 0
    assert "share 100.00%" in capsys.readouterr().out


def test_a_run_that_sees_no_fault_fails_and_names_the_survivors(capsys, monkeypatch):
    monkeypatch.setattr(measure, "_default_run", lambda *arguments: None)
    assert main(SMALL) == 1
    out = capsys.readouterr().out
    assert "caught 0, share 0.00%" in out
    assert "overlapped_detector.v:" in out


@pytest.mark.long
def test_designs_are_measured_side_by_side_and_listed_in_order(capsys):
    assert main(["--designs", "verilog", "overlapped", "--jobs", "2", *SMALL[2:]]) == 0
    lines = capsys.readouterr().out.splitlines()
    rows = [line.split(",")[0] for line in lines if not line.startswith(" ")]
    assert rows == ["verilog: planted 5", "overlapped: planted 5", "PASS"]


def test_a_design_has_its_own_size_unless_a_flag_gives_another(capsys, monkeypatch):
    monkeypatch.setitem(SUBJECTS, "overlapped", replace(SUBJECT, faults=5, factor=1))
    monkeypatch.setattr(measure, "shown_faults", lambda *arguments, **options: {})
    monkeypatch.setattr(measure, "_default_run", lambda *arguments: None)
    main(["--designs", "overlapped", "--factor", "3"])
    figures = r"planted 5 .*default run (\d+) frames random run (\d+) frames"
    default, random = re.search(figures, capsys.readouterr().out.replace(",", "")).groups()
    assert int(random) == 3 * int(default)
