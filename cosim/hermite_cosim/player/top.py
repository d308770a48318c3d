"""The top module of a simulation: the player, around the design."""

from dataclasses import replace
from pathlib import Path

from hermite_model import InputError

from ..design.sources import Design, Sources
from ..simulators import WAVES_FILE
from .lists import List
from .template import indented, render
from .verilog import player
from .wiring import Wiring

MODULE = "hermite_bench"


def with_player(wiring: Wiring, design: Design, scratch: Path) -> Sources:
    """The design's sources, and before them the top module, which is written in ``scratch``."""
    if wiring.top == MODULE:
        raise InputError(f"{MODULE} is the testbench's own name; give the design another")
    lists = indented((f"localparam {each.name} = {each.value};" for each in List), 1)
    inside, top = player(wiring, design.timeout_cycles), scratch / "bench.sv"
    text = render(top.name, module=MODULE, lists=lists, player=inside, waves=WAVES_FILE)
    top.write_text(text, encoding="utf-8")
    return replace(design.sources, files=(top, *design.sources.files), top=MODULE, parameters={})
