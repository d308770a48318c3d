"""Bugs to plant in the hardware's source, as patches of its text.

Each has its file in ``hermite_hdl``, the right text, the wrong text, and a part of the failure.
"""

# Bugs to plant in the top module: the file, the right text and the wrong text.
ALWAYS_READY = (
    "export/verilog.py",
    '_connect(f"{stream}_ready", fields["ready"].port)',
    """_connect(f"{stream}_ready", "1'b1")""",
)


def wrong_valid(gate):
    """The bug that puts ``gate`` in the place of the output TVALID's ``& aresetn``."""
    right = 'self._gate(f"{stream}_valid", fields["valid"].port)'
    wrong = f'{right}; self.assigns[-1] = self.assigns[-1].replace("& aresetn", "{gate}")'
    return "export/verilog.py", right, wrong


DOUBT_BUGS = {
    "the shift loses its lowest bit": (
        "result.product[_TO_SHIFT:]",
        "0, result.product[_TO_SHIFT + 1 :]",
    ),
    "a large shift wraps": (", result.more))", "))"),
    "the lowest code is no rail": ("(word.sample == config.sample.min_code) | ", ""),
    "a rail is remembered": ("gaps.at_rail & ~is_first", "gaps.at_rail"),
    "a first gap is no run": ("longest_run.eq(word.missing)", "longest_run.eq(0)"),
    "just enough samples are too few": ("< job.count.shift_left(1)", "<= job.count.shift_left(1)"),
    "few gaps need as many samples": ("few &= ", "few |= 0 & "),
    "nothing is too faint": ("few | faint", "few"),
    "a negative residual wraps": ("Elif(left[-1])", "Elif(0)"),
    "noise adds to a small residual": ("error < residual", "error | 1"),
    "noise explains a sample too many": ("(available, noise)", "(available + 1, noise)"),
}
BUGS = {
    "ties round up": ("lib/casts.py", "half & (rest | kept[0])", "half", "coefficient"),
    "saturation short of the bottom": (
        "lib/casts.py",
        "target.min_code,",
        "-target.max_code,",
        "coefficient",
    ),
    "sum of mirrored samples too narrow": (
        "detection/lanes.py",
        "self.early + self.late",
        "(self.early + self.late)[:-1].as_signed()",
        "coefficient",
    ),
    "junk under a gap is used": (
        "detection/framer.py",
        "Mux(missing, 0,",
        "Mux(padding, 0,",
        "coefficient",
    ),
    "missing TLAST goes unflagged": (
        "detection/framer.py",
        "padding | ~ends",
        "padding",
        "framing_error",
    ),
    "gap count survives a reset": (
        "detection/framer.py",
        "gaps = Signal(range(self._length))",
        "gaps = Signal(range(self._length), reset_less=True)",
        "threshold",
    ),
    "overflow sticks": (
        "detection/transform.py",
        "words.p.overflow & ~words.p.last",
        "words.p.overflow",
        "overflow",
    ),
    "lanes overrun their FIFO": (
        "detection/transform.py",
        " & (room >= config.lanes)",
        "",
        None,
    ),
    "divides by M squared": (
        "detection/sigma.py",
        "length * (length - 1))",
        "length * length)",
        "threshold",
    ),
    "detects at the threshold": ("detection/threshold.py", "] > Cat(", "] >= Cat(", "detected"),
    "floor is ignored": ("detection/threshold.py", "Mux(low, floor, level)", "level", "threshold"),
    "payload moves in a stall": (
        *ALWAYS_READY,
        "stall",
    ),
    "TDATA is not sign-extended": (
        "export/verilog.py",
        "sign if shape.signed",
        "sign if False",
        "coefficient",
    ),
    "valid never rises": (
        *wrong_valid("& 1'b0"),
        "m_axis_tvalid never rose",
    ),
    "ready never rises": (
        "lib/streams.py",
        "~self.output.valid | self.output.ready",
        "0",
        "s_axis_tready never rose",
    ),
    "valid waits for ready": (
        *wrong_valid("& m_axis_tready"),
        "m_axis_tvalid",
    ),
    "valid is high in reset": (
        *wrong_valid("| ~aresetn"),
        "not low in reset",
    ),
    "control: a write reaches a frame under way": (
        "detection/framer.py",
        "m.If(first):",
        "m.If(1):",
        "threshold",
    ),
    "control: frames start before kappa is ready": (
        "detection/framer.py",
        "first & self.hold",
        "first & 0",
        "threshold",
    ),
    "control: P_NN may pass its range": (
        "control/port.py",
        "<= accepted[-1])",
        "<= accepted[-1] + 1)",
        "response 2",
    ),
    "control: overflows count every frame": (
        "control/port.py",
        "OVERFLOWS, self.overflow",
        "OVERFLOWS, 1",
        "0x20",
    ),
    "control: a write does not wait for its data": (
        "control/bus.py",
        "bus.awvalid & bus.wvalid &",
        "bus.awvalid &",
        "no request waits",
    ),
    "control: any strobe will do": ("control/bus.py", "wstrb.all()", "wstrb.any()", "response 0"),
    "control: a reset keeps the floor": (
        "control/port.py",
        "init=self._config.floor_code)",
        "init=self._config.floor_code, reset_less=True)",
        "threshold",
    ),
    "control: no response to an early ready": (
        "control/bus.py",
        "bus.bvalid.eq(1)",
        "bus.bvalid.eq(~bus.bready)",
        "never finished",
    ),
    "a buffer that fills as the other is freed": (
        "detection/fold.py",
        "loaded & ~self.discard",
        "loaded",
        "coefficient",
    ),
    "padding waits for the next frame": (
        "detection/framer.py",
        "& ~held | padding",
        "& ~held",
        "never rose",
    ),
    "rounding: an amplitude's ties go up": (
        "reconstruction/solver.py",
        "amplitude, Rounding.HALF_EVEN",
        "amplitude, Rounding.HALF_UP",
        "signal",
    ),
    "control: busy never falls": (
        "control/port.py",
        "self.busy.eq(0)",
        "self.busy.eq(1)",
        "control port never",
    ),
    "solver: pairs lose their order": (
        "reconstruction/results.py",
        "Mux(solved, self.entry.value.order, 0)",
        "place",
        "pairs.order",
    ),
    "solver: a failed frame is not zeroed": (
        "reconstruction/results.py",
        "Mux(is_solved(held.status), sample, 0)",
        "sample",
        "signal",
    ),
    "conditioning: no trial factorization": (
        "reconstruction/solver.py",
        "Mux(trial, self._solver.least_pivot, 0)",
        "0",
        "status",
    ),
    **{
        f"doubt: {name}": ("reconstruction/doubt.py", right, wrong, "status")
        for name, (right, wrong) in DOUBT_BUGS.items()
    },
    "long gaps: a run goes on into the next frame": (
        "reconstruction/doubt.py",
        "word.missing & ~word.last",
        "word.missing",
        "status",
    ),
    "prior: a misfit at its limit is poor": (
        "reconstruction/doubt.py",
        "self.misfit > allowed",
        "self.misfit >= allowed",
        "status",
    ),
    "prior: a load overwrites the prior in use": (
        "control/prior.py",
        "self.in_use & (frame_bank != bank)",
        "Const(0)",
        "signal",
    ),
    "prior: a frame follows a later commit": (
        "control/prior.py",
        "If(self.choose)",
        "If(1)",
        "signal",
    ),
    "prior: any CRC will do": ("control/prior.py", " & (bus.wdata == crc.crc)", "", "response"),
    "prior: any key will do": ("control/prior.py", "bus.wdata == key", "Const(1)", "response"),
    "prior: a reset keeps a loaded one": (
        "control/prior.py",
        "        is_loaded = Signal()",
        "        is_loaded = Signal(reset_less=True)",
        "signal",
    ),
    "prior: a failed frame keeps the last misfit": (
        "reconstruction/prior.py",
        "self.input.valid & ~self.output.valid",
        "0",
        "misfit",
    ),
    "prior: a negative cost wraps": (
        "reconstruction/prior.py",
        "Mux(cost < 0, 0, cost)",
        "cost",
        "misfit",
    ),
}
