"""The estimate's only fitted numbers: ``benchmarks/cost_model.py --fit`` prints them."""

TERMS = ("adder_bits", "gate_bits", "choice_bits")
"""The counts of a ``Tally`` that become LUTs."""

LUTS_PER_BIT = {
    "ecp5": (1.41, 0.63, 1.37),
    "ice40": (0.5, 1.14, 0.89),
    "xilinx": (0.74, 0.64, 0.41),
}
