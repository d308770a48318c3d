"""The Verilog example with many bugs in one build. A file beside it chooses among them."""

import shutil
from pathlib import Path

from hermite_cosim.design.sources import Sources
from hermite_cosim.design.user_design import user_design
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config
from support import ROOT

EXAMPLE = Hardware(Config(length=24, coefficient="Q4.14"))
FLAGS = (
    *("--rtl", "my_detector.v", "--top", "my_detector"),
    *("--ports", "ports.toml", "--config", "config.toml", "--timeout", 5000),
)

_BUGS = {
    "reg overflow;": """reg overflow;
    reg [7:0] choice [0:0];
    initial $readmemh("bug.mem", choice);
    wire [7:0] bug = choice[0];
    reg [15:0] never_set;
    wire [15:0] unknown = bug == 12 || bug == 13 ? 16'bx : 16'd1;
    integer sent = 0, quiet = 0, since_reset = 0, stalled = 0, clipped = 0;
    always @(posedge clk) if (bug == 0 && sent < 0) never_set <= in_data;
    always @(posedge clk) begin
        if (out_valid && out_ready && out_last) sent <= sent + 1;
        since_reset <= rst ? 0 : since_reset + (out_valid && out_ready && out_last);
        clipped <= rst ? 0 : clipped + (out_valid && out_ready && out_last && out_clipped);
        quiet <= state == LOAD && !in_valid ? quiet + 1 : 0;
        stalled <= out_valid && !out_ready ? stalled + 1 : 0;
        if (bug == 7 && sent == 300) $finish;
        while (bug == 8 && sent == 2) $fflush;
    end""",
    "sum[DROP] ? HALF : HALF - 1": "sum[DROP] || bug == 1 ? HALF : HALF - 1",
    "out_level = threshold": "out_level = threshold ^ (bug == 2 && sent == 1500)"
    " ^ (bug == 9 && threshold > 100) ^ (bug == 10 && never_set == 0) ^ (bug == 11 && &never_set)"
    " ^ (bug == 12 && unknown == 0) ^ (bug == 13 && &unknown)",
    "state == SEND && !rst;": """state == SEND && !rst && !(bug == 3 && sent == 300)
        && !(bug == 14 && since_reset == 4096) && !(bug == 15 && since_reset == 65536)
        && !(bug == 16 && stalled == 1 << 20)
        || bug == 4 && quiet == 900 || bug == 5 && rst || bug == 17 && quiet == 1 << 20;""",
    "out_clipped = overflow;": "out_clipped = overflow || bug == 20 && clipped >= 2048;",
    "SEND: if (out_ready)": "SEND: if (out_ready || bug == 6)",
    "        if (rst) begin\n": """        if (rst && !(bug == 18 && state == STORE && p == 13)
                && !(bug == 19 && state == ROOT && probe[7])) begin
""",
}


class SwitchedExample:
    """Calling it with a bug's number switches that bug on, and gives the design."""

    def __init__(self, folder):
        self.folder = Path(shutil.copytree(ROOT / "examples/verilog", folder))
        text = (folder / "my_detector.v").read_text()
        for old, new in _BUGS.items():
            assert old in text
            text = text.replace(old, new)
        (folder / "my_detector.v").write_text(text)
        sources = Sources((Path("my_detector.v"),), "my_detector", folder=folder)
        self._design = user_design(EXAMPLE, sources, folder / "ports.toml", "verilator", 5000)

    def __call__(self, bug):
        (self.folder / "bug.mem").write_text(f"{bug:x}\n")
        return self._design
