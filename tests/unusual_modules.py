"""Modules whose Verilog is linted: the default, and the corners of every core."""

from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config
from priors import trained

_SMALL_SOLVER = Config(length=12, max_components=4, solver_lanes=1)

UNUSUAL_MODULES = [
    Hardware(Config()),
    Hardware(Config(length=2)),
    Hardware(Config(length=2, runtime_threshold=True), pack=True, tlast=False),
    Hardware(Config(length=40, lanes=1, table_bank=256), core="transform", name="order"),
    Hardware(Config(length=70, max_components=3, runtime_threshold=True), core="reconstructor"),
    Hardware(Config(length=2, max_components=1), core="reconstructor", pack=True),
    Hardware(_SMALL_SOLVER.replace(method="iterated", highest_order=7), core="reconstructor"),
    Hardware(_SMALL_SOLVER.replace(excess="largest", fill="gaps"), core="reconstructor"),
    Hardware(Config(length=23, lanes=3, overflow="wrap", rounding="floor"), inline_tables=True),
    Hardware(Config(length=5, sample="Q3.61", basis=64, coefficient="Q6.58", kappa="UQ3.61")),
    Hardware(Config(length=4, sample="Q1.1", basis=2, coefficient="Q9.-7", threshold_floor=0)),
    Hardware(Config(length=4, coefficient="Q1.1", threshold_floor=100, sigma="UQ9.-7")),
    Hardware(Config(length=9, grid="uniform", noise_rms=0.01, highest_order=5)),
    Hardware(trained(orders=8), core="reconstructor"),
]
