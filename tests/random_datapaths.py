"""Random datapaths, each with a plain Verilog detector that follows it.

The Verilog shares no code with the product. Its table and its κ come from mpmath.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

import reference
from hermite_model import Config, Format

ROUNDINGS = list(reference.ROUND)
OVERFLOWS = ["wrap", "saturate", "symmetric"]

FAULTS = {
    "one term loses its lowest bit": 1,
    "one square is left out": 2,
    "the ratio is wrong for one count of gaps": 3,
    "kappa is 3 LSBs too large": 4,
    "the floor is one too high": 5,
}

PORTS = """\
clock = "clk"
reset = "rst"
[input]
valid = "in_valid"
ready = "in_ready"
sample = "x"
missing = "gap"
[output]
valid = "out_valid"
ready = "out_ready"
coefficient = "c"
overflow = "overflow"
detected = "hit"
threshold = "level"
"""

VERILOG = """\
module dut (
    input clk, rst, in_valid, gap, out_ready,
    input signed [{sample}-1:0] x,
    output in_ready, out_valid, hit,
    output signed [{coefficient}-1:0] c,
    output reg [{coefficient}-1:0] level,
    output reg overflow
);
    localparam M = {length};
    // Variables, since Verilator would take long to compile the loops unrolled.
    integer orders = M, terms = {terms}, top = {sigma} + 8;
    reg [3:0] fault [0:0];
    initial $readmemh("fault.mem", fault);
    reg signed [{basis}-1:0] rom [0:M*M-1];
    initial $readmemh("rom.mem", rom);

    reg signed [{sample}-1:0] y [0:M-1];
    reg signed [{coefficient}-1:0] results [0:M-1];
    integer n, gaps, p, m;  // n counts M samples in, one cycle of work, and M words out
    reg signed [63:0] term, sum, rounded, fitted, square, energy;
    reg signed [255:0] ratio, variance, quadruple, root, trial, scaled;

    assign in_ready = n < M && !rst;
    assign out_valid = n > M && !rst;
    assign c = results[n > M ? n - M - 1 : 0];
    wire [{coefficient}-1:0] size = c < 0 ? -c : c;
    assign hit = size {compare} level;

{functions}
    always @(posedge clk)
        if (rst) begin
            n <= 0;
            gaps <= 0;
        end else if (n < M) begin
            if (in_valid) begin
                y[n] <= gap ? 0 : x;
                gaps <= gaps + gap;
                n <= n + 1;
            end
        end else if (n > M) begin
            if (out_ready) n <= n == 2 * M ? 0 : n + 1;
        end else begin
            energy = 0;
            overflow <= 0;
            for (p = 0; p < orders; p = p + 1) begin
                sum = 0;
                for (m = 0; m < terms; m = m + 1) begin
                    term = y[m];
                    if (terms < M && 2 * m + 1 != M)
                        term = p % 2 ? term - y[M-1-m] : term + y[M-1-m];
                    if (fault[0] == 1 && p == M - 1 && m == 1) term = term & ~1;
                    sum = {accumulator};
                end
                rounded = round_coefficient(sum);
                fitted = fit_coefficient(rounded);
                if (fitted != rounded) overflow <= 1;
                results[p] <= fitted;
                square = {square};
                if (fault[0] != 2 || p != 3) energy = {energy};
            end
            ratio = {ratio};
            if (fault[0] == 3 && gaps == M / 2) ratio = ratio + 1 + ratio / 16;
            variance = {variance};
            // Twice the root, and then a bit that says whether there is more.
            quadruple = {quadruple};
            root = 0;
            for (m = top; m >= 0; m = m - 1) begin
                trial = root | 256'sd1 <<< m;
                if (trial * trial <= quadruple) root = trial;
            end
            root = round_sigma(2 * root + (root * root * {below} != {above}));
            if (root >= 256'sd1 <<< {sigma}) root = (256'sd1 <<< {sigma}) - 1;
            scaled = round_threshold(root * ({kappa} + (fault[0] == 4 ? 3 : 0)));
            if (scaled < {floor}) scaled = fault[0] == 5 ? {floor} + 1 : {floor};
            level <= scaled >>> {coefficient} != 0 ? ~0 : scaled;
            gaps <= 0;
            n <= n + 1;
        end
endmodule
"""

# Each takes a numerator v and gives v / d, for a constant d above 0.
ROUND = {
    "floor": "{floor}",
    "ceiling": "{floor} + (v % d != 0)",
    "toward-zero": "v / d",
    "half-up": "{floor} + (2 * (v - {floor} * d) >= d)",
    "half-away": "(v < 0 ? 2 * v - d : 2 * v + d) / (2 * d)",
    "half-even": "{floor} + (2 * (v - {floor} * d) + ({floor} % 2 != 0 ? 1 : 0) > d)",
}
FLOOR = "(v / d - (v % d < 0 ? 1 : 0))"
FIT = {
    "wrap": "((v - low) & (high - low)) + low",
    "saturate": "v > high ? high : v < low ? low : v",
    "symmetric": "v > high ? high : v < low || v < -high ? (low < 0 ? -high : 0) : v",
}


@dataclass
class Design:
    config: Config
    nodes: dict

    @classmethod
    def random(cls, seed, length=None):
        """Each node is there in about half of the designs, and about one in eight can overflow."""
        rng = np.random.default_rng(seed)

        def pick(*values):
            return values[rng.integers(len(values))]

        config = Config(
            length=length or pick(8, 9, 12, 15, 16, 24),
            sample=pick("Q3.13", "Q3.13", "Q2.10", "Q1.15"),
            basis=pick(18, 18, 16, 14),
            coefficient=pick("Q6.18", "Q6.18", "Q4.14", "Q5.11", "Q3.17"),
            rounding=pick(*ROUNDINGS),
            overflow=pick(*OVERFLOWS),
            grid=pick("nodes", "nodes", "uniform"),
            noise_rms=pick(0, 0, 0, 0.001),
        )
        c, exact = config.coefficient.fraction, config.sample.fraction + config.basis.fraction
        whole = config.sample.width - config.sample.fraction
        squares = 2 * min(config.coefficient.width - c, whole + 2)

        def node(prefix, safe, lowest, highest):
            bits = safe - pick(2, 3, 4) if rng.random() < 1 / 8 else safe + pick(0, 1)
            fraction = int(rng.integers(lowest, highest + 1))
            fmt = f"{prefix}{max(bits, 1)}.{fraction}"
            return {"format": fmt, "rounding": pick(*ROUNDINGS), "overflow": pick(*OVERFLOWS)}

        nodes = {
            "table": {"rounding": pick(*ROUNDINGS)},
            "fold": True,
            "product": node("Q", whole + 2, c - 2, exact - 1),
            "accumulator": node("Q", whole + 3, c - 2, exact - 1),
            "square": node("UQ", squares, c, 2 * c - 1),
            "energy": node("UQ", squares + 3, c, 2 * c - 1),
            "reciprocal": node("UQ", 0, 14, 32),
            "ratio": node("UQ", 0, 12, 28),
            "variance": node("UQ", squares, c, 2 * c + 6),
            "sigma": {"rounding": pick(*ROUNDINGS)},
            "kappa": {"rounding": pick(*ROUNDINGS)},
            "threshold": {"rounding": pick(*ROUNDINGS)},
            "compare": ">=",
        }
        return cls(config, {name: value for name, value in nodes.items() if rng.random() < 0.5})

    def write(self, folder, table=None, fault=0, ports=PORTS):
        """Returns the keywords with which to verify it."""
        words = np.ravel(self.table() if table is None else table).tolist()
        mask = 2**self.config.basis.width - 1
        (folder / "rom.mem").write_text("".join(f"{word & mask:x}\n" for word in words))
        (folder / "fault.mem").write_text(f"{fault}\n")
        (folder / "dut.v").write_text(self.verilog())
        (folder / "ports.toml").write_text(ports)
        return {"rtl": folder / "dut.v", "top": "dut", "ports": folder / "ports.toml"}

    def table(self):
        return np.array(reference.datapath_table(self.config, self._mode("table", "half-even")))

    def kappa(self):
        true = reference.exactly(reference.kappa(self.config.length, self.config.p_nn))
        return reference.ROUND[self._mode("kappa", "half-even")](
            true / Fraction(self.config.kappa.lsb)
        )

    def verilog(self):
        """Each value is a whole number of its own unit, which is a fraction."""
        config, length, functions = self.config, self.config.length, []

        def number(value, bits=256):
            return f"{'-' * (value < 0)}{bits}'sd{abs(int(value))}"

        def function(name, bits, constants, body):
            local = ", ".join(f"{key} = {number(value, bits)}" for key, value in constants.items())
            functions.append(
                f"    function signed [{bits - 1}:0] {name}(input signed [{bits - 1}:0] u);\n"
                f"        localparam signed [{bits - 1}:0] {local};\n"
                f"        reg signed [{bits - 1}:0] v;\n"
                f"        begin v = u * up; {name} = {body}; end\n    endfunction\n"
            )

        def rounding(name, unit, lsb, mode, bits):
            gain = unit / Fraction(lsb)
            body = ROUND[mode].format(floor=FLOOR).replace("!= 0)", "!= 0 ? 1 : 0)")
            body = body.replace(">= d)", ">= d ? 1 : 0)").replace("> d)", "> d ? 1 : 0)")
            function(f"round_{name}", bits, {"up": gain.numerator, "d": gain.denominator}, body)

        def fitting(name, fmt, mode, bits):
            function(
                f"fit_{name}", bits, {"up": 1, "low": fmt.min_code, "high": fmt.max_code}, FIT[mode]
            )

        def cast(name, value, bits):
            (text, unit), node = value, self.nodes.get(name)
            if not node:
                return value
            fmt = Format.parse(node["format"])
            rounding(name, unit, fmt.lsb, node.get("rounding", "floor"), bits)
            fitting(name, fmt, node.get("overflow", "wrap"), bits)
            return f"fit_{name}(round_{name}({text}))", Fraction(fmt.lsb)

        def plus(left, right, bits):
            a, b = left[1], right[1]
            unit = Fraction(
                math.gcd(a.numerator, b.numerator), math.lcm(a.denominator, b.denominator)
            )
            return (
                f"{left[0]} * {number(a / unit, bits)} + {right[0]} * {number(b / unit, bits)}",
                unit,
            )

        def running(name, register, addend):
            node = self.nodes.get(name)
            own = Fraction(Format.parse(node["format"]).lsb) if node else addend[1]
            return cast(name, plus((register, own), addend, 64), 64)

        y, h, c, s, k = (
            Fraction(getattr(config, key).lsb)
            for key in ("sample", "basis", "coefficient", "sigma", "kappa")
        )
        total = running("accumulator", "sum", cast("product", ("rom[p*M+m] * term", y * h), 64))
        rounding("coefficient", total[1], c, config.rounding, 64)
        fitting("coefficient", config.coefficient, config.overflow, 64)
        square = cast("square", ("fitted * fitted", c * c), 64)
        energy = running("energy", "energy", ("square", square[1]))
        reciprocal = cast("reciprocal", ("256'sd1", Fraction(1, length * (length - 1))), 256)
        ratio = cast("ratio", (f"gaps * {reciprocal[0]}", reciprocal[1]), 256)
        noise = f"(M - gaps) * {number(reference.noise_code(config) ** 2)}", s * s / length
        variance = cast("variance", plus(("energy * ratio", energy[1] * ratio[1]), noise, 256), 256)
        gain = 4 * variance[1] / s**2
        above, below = f"variance * {number(gain.numerator)}", number(gain.denominator)
        rounding("sigma", Fraction(1, 4), 1, self._mode("sigma", "floor"), 256)
        rounding("threshold", s * k, c, self._mode("threshold", "floor"), 256)
        widths = {
            key: getattr(config, key).width for key in ("sample", "basis", "coefficient", "sigma")
        }
        return VERILOG.format(
            **widths,
            length=length,
            terms=config.half_length if self.nodes.get("fold") else length,
            compare=self.nodes.get("compare", ">"),
            functions="\n".join(functions),
            accumulator=total[0],
            square=square[0],
            energy=energy[0],
            ratio=ratio[0],
            variance=variance[0],
            quadruple=f"{above} / {below}",
            above=above,
            below=below,
            kappa=self.kappa(),
            floor=config.floor_code,
        )

    def _mode(self, name, default):
        return self.nodes.get(name, {}).get("rounding", default)
