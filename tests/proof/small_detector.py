"""A small right detector, with places at which a test can plant a bug."""

from string import Template

from hermite_hdl.export.tables import basis_tables, write_tables
from hermite_model import Config, FixedModel

CONFIG = Config(length=6, sample="Q3.13", coefficient="Q3.17", rounding="half-up")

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
last = "last"
coefficient = "c"
overflow = "overflow"
threshold = "level"
detected = "hit"
"""

RIGHT = {
    "declarations": "",
    "product": "rom[p * M + m] * y[m]",
    "coefficient": "fitted",
    "outside": "rounded != fitted",
    "kept": "trial * trial * (M * (M - 1)) <= 16 * energy * gaps",
    "threshold": "scaled",
    "detected": "(c < 0 ? -c : c) > $signed({1'b0, level})",
    "last": "p == M - 1",
    "after_sums": "ROOT",
    "after_frame": "energy <= 0; gaps <= 0; overflow <= 0;",
    "reset": "energy <= 0; gaps <= 0; overflow <= 0; sum <= 0;",
    "stalled": "",
}

VERILOG = Template("""\
module detector (
    input clk, rst, in_valid, gap, out_ready,
    input signed [15:0] x,
    output in_ready, out_valid, last, hit,
    output signed [19:0] c,
    output reg [19:0] level,
    output reg overflow = 0
);
    localparam M = 6, LOAD = 0, ADD = 1, CAST = 2, ROOT = 3, SCALE = 4, SEND = 5, WAIT = 6;
    reg signed [17:0] rom [0:M*M-1];
    initial $$readmemh("basis.mem", rom);
    reg signed [15:0] y [0:M-1];
    reg signed [19:0] results [0:M-1];
    reg [2:0] state, m, p, gaps, waited;
    reg signed [39:0] sum = 0;
    reg [55:0] energy;
    reg [21:0] sigma, probe;
    $declarations

    wire signed [39:0] product = $product;
    wire signed [39:0] rounded = (sum + $half) >>> $dropped;
    wire signed [19:0] fitted = rounded > 524287 ? 524287 : rounded < -524288 ? -524288 : rounded;
    wire signed [19:0] coefficient = $coefficient;
    wire signed [55:0] square = coefficient * coefficient;
    wire [55:0] trial = sigma | probe;
    wire [39:0] scaled = sigma * 40'd$kappa >> 17;
    wire [39:0] threshold = $threshold;

    assign in_ready = state == LOAD && !rst;
    assign out_valid = state == SEND && !rst;
    assign c = results[p];
    assign hit = $detected;
    assign last = $last;

    always @(posedge clk)
        if (rst) begin
            state <= LOAD; m <= 0; p <= 0; $reset
        end else case (state)
            LOAD: if (in_valid) begin
                y[m] <= gap ? 0 : x;
                gaps <= gaps + gap;
                m <= m == M - 1 ? 0 : m + 1;
                if (m == M - 1) state <= ADD;
            end
            ADD: begin
                sum <= sum + product;
                m <= m == M - 1 ? 0 : m + 1;
                if (m == M - 1) state <= CAST;
            end
            CAST: begin
                results[p] <= coefficient;
                energy <= energy + square;
                if ($outside) overflow <= 1;
                sum <= 0; sigma <= 0; probe <= 1 << 21; waited <= 0;
                p <= p == M - 1 ? 0 : p + 1;
                state <= p == M - 1 ? $after_sums : ADD;
            end
            WAIT: if (waited == gaps) state <= ROOT; else waited <= waited + 1;
            ROOT: begin
                if ($kept) sigma <= trial;
                probe <= probe >> 1;
                if (probe[0]) state <= SCALE;
            end
            SCALE: begin
                level <= threshold < $floor ? $floor : threshold > 20'hfffff ? ~0 : threshold;
                state <= SEND;
            end
            default: if (out_ready) begin
                p <= p == M - 1 ? 0 : p + 1;
                if (p == M - 1) begin state <= LOAD; $after_frame end
            end else begin
                $stalled
            end
        endcase
endmodule
""")


def written(folder, **changes):
    """Write the detector with some of its places changed, and return the keywords for `verify`."""
    assert changes.keys() <= RIGHT.keys()
    dropped = CONFIG.sample.fraction + CONFIG.basis.fraction - CONFIG.coefficient.fraction
    text = VERILOG.substitute(
        RIGHT | changes,
        dropped=dropped,
        half=1 << (dropped - 1),
        kappa=FixedModel(CONFIG).kappa_code,
        floor=CONFIG.floor_code,
    )
    write_tables(basis_tables(CONFIG), ["mem"], folder)
    (folder / "detector.v").write_text(text)
    (folder / "ports.toml").write_text(PORTS)
    (folder / "config.toml").write_text(CONFIG.to_toml())
    names = {"rtl": "detector.v", "ports": "ports.toml", "config": "config.toml"}
    return {key: folder / name for key, name in names.items()} | {"top": "detector"}
