import re
import subprocess
from fractions import Fraction
from pathlib import Path

import pytest

import reference
from hermite_model import Format
from hermite_model.basis.quadrature import nodes_and_weights
from hermite_model.basis.tables import finest_codes
from reference import mp
from support import run_tool


def weight(length, m):
    return 1 / (length * reference.psi(length - 1, reference.node(length, m)) ** 2)


def true_values(name, length):
    if name == "basis":
        return [reference.forward(length, p, m) for p in range(length) for m in range(length)]
    return [(reference.node if name == "nodes" else weight)(length, m) for m in range(length)]


def rounded(values, fraction):
    return [int(mp.nint(mp.ldexp(value, fraction))) for value in values]


@pytest.mark.parametrize(("length", "width"), [(2, 2), (7, 18), (8, 53), (6, 54), (13, 64)])
def test_every_form_holds_the_true_values_rounded_to_nearest(hermite, length, width):
    result = hermite("tables", "-o", "a b", "--length", length, "--basis", width, "--json").json
    assert sorted(result["files"]) == sorted(map(str, Path("a b").glob("[!.]*")))
    assert list(result["tables"]) == ["basis", "nodes", "weights"]
    for name, facts in result["tables"].items():
        word, values = Format.parse(facts["format"]), true_values(name, length)
        codes = rounded(values, word.fraction)
        assert (word.width, facts["width"], facts["depth"]) == (width, width, len(codes))
        assert max(map(abs, codes)) <= word.max_code
        assert max(map(abs, rounded(values, word.fraction + 1))) > word.max_code

        text = {path.suffix: path.read_text() for path in Path("a b").glob(f"{name}.*")}
        words = [f"{code % 2**width:0{(width + 3) // 4}x}" for code in codes]
        assert text[".mem"].splitlines() == words
        assert re.sub(r"\s", "", text[".coe"]) == (
            f"memory_initialization_radix=16;memory_initialization_vector={','.join(words)};"
        )
        content = "".join(f"{address:x}:{data};" for address, data in enumerate(words)).upper()
        assert text[".mif"].replace(" ", "").replace("\n", "") == (
            f"DEPTH={len(codes)};WIDTH={width};ADDRESS_RADIX=HEX;DATA_RADIX=HEX;"
            f"CONTENTBEGIN{content}END;"
        )
        rows = [line.split(",") for line in text[".csv"].splitlines()]
        reals = [Fraction(float(cell) if width <= 53 else cell) for row in rows for cell in row]
        assert len(rows) == length
        assert [real * Fraction(2) ** word.fraction for real in reals] == codes


def test_nodes_and_weights_are_right_to_64_bits_at_the_longest_frame():
    for values, truth in zip(nodes_and_weights(1024), (reference.node, weight), strict=True):
        word, codes = finest_codes(values, 64)
        for m in (0, 300, 512, 1023):
            assert [codes[m]] == rounded([truth(1024, m)], word.fraction)


def test_peak_that_rounds_up_past_the_largest_code_moves_the_point():
    assert finest_codes([Fraction(-31, 32), Fraction(31, 32)], 4) == (Format(True, 4, 2), [-4, 4])


def test_icarus_loads_the_basis_row_by_row(hermite, tmp_path):
    hermite("tables", "-o", ".", "--length", 5, "--basis", "Q2.16", "--form", "mem")
    Path("top.v").write_text(
        "module top; reg signed [17:0] h [0:24]; integer i;\n"
        'initial begin $readmemh("basis.mem", h); for (i = 0; i < 25; i = i + 1) $display(h[i]);\n'
        "end endmodule\n"
    )
    assert run_tool("icarus", "-o", "top", "top.v", cwd=tmp_path).returncode == 0
    loaded = subprocess.run(["./top"], capture_output=True, text=True).stdout.split()
    assert loaded == [str(entry) for row in reference.table(5, 16) for entry in row]


def test_forms_can_be_picked_and_each_format_is_reported(hermite):
    run = hermite("tables", "-o", ".", "--length", 4, "--basis", 8, "--form=coe,CSV", "--form=coe")
    assert sorted(path.suffix for path in Path().glob("[!.]*")) == [".coe"] * 3 + [".csv"] * 3
    assert "4 words of Q2.6 (8 bits, -2 to 1.98438)" in run.out
    assert "4 words of UQ1.7 (8 bits, 0 to 1.99219)" in run.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--length 4096", "at most 1024"),
        ("--form hex", "mem"),
        ("--form mem,", "unknown form"),
        ("--length 4 --basis Q-3.20", "does not fit"),
        ("--length 4", "weights.csv: it is a folder"),
    ],
)
def test_refusal_writes_nothing(hermite, arguments, message):
    Path("weights.csv").mkdir()
    run = hermite("tables", "-o", ".", *arguments.split())
    assert (run.status, list(Path().iterdir())) == (2, [Path("weights.csv")])
    assert message in run.err
