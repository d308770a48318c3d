"""Bugs to plant in the hardware's source, as patches of its text."""

from typing import NamedTuple


class Patch(NamedTuple):
    """A file of ``hermite_hdl``, a text that stands in it once, and the text that replaces it."""

    file: str
    right: str
    wrong: str


class Bug(NamedTuple):
    """The fields of a :class:`Patch`, and how ``hermite verify`` must report the bug."""

    file: str
    right: str
    wrong: str
    failure: str | None
    """A part of a failure's message, or of the name of the first wrong signal. None takes any."""


ALWAYS_READY = Patch(
    "export/verilog.py",
    right='_connect(f"{stream}_ready", fields["ready"].port)',
    wrong="""_connect(f"{stream}_ready", "1'b1")""",
)
"""The patch by which the top module ignores the output's TREADY."""


def wrong_valid(gate):
    """The patch that puts ``gate`` in the place of the output TVALID's ``& aresetn``."""
    right = 'self._gate(f"{stream}_valid", fields["valid"].port)'
    wrong = f'{right}; self.assigns[-1] = self.assigns[-1].replace("& aresetn", "{gate}")'
    return Patch("export/verilog.py", right, wrong)


def doubt_bug(*, right, wrong):
    """A bug in the block that finds a frame doubtful, which shows as a wrong status."""
    return Bug("reconstruction/doubt.py", right, wrong, failure="status")


BUGS = {
    "ties round up": Bug(
        "lib/casts.py", right="half & (rest | kept[0])", wrong="half", failure="coefficient"
    ),
    "saturation short of the bottom": Bug(
        "lib/casts.py", right="target.min_code,", wrong="-target.max_code,", failure="coefficient"
    ),
    "sum of mirrored samples too narrow": Bug(
        "detection/lanes.py",
        right="self.early + self.late",
        wrong="(self.early + self.late)[:-1].as_signed()",
        failure="coefficient",
    ),
    "junk under a gap is used": Bug(
        "detection/framer.py",
        right="Mux(missing, 0,",
        wrong="Mux(padding, 0,",
        failure="coefficient",
    ),
    "missing TLAST goes unflagged": Bug(
        "detection/framer.py", right="padding | ~ends", wrong="padding", failure="framing_error"
    ),
    "gap count survives a reset": Bug(
        "detection/framer.py",
        right="gaps = Signal(range(self._length))",
        wrong="gaps = Signal(range(self._length), reset_less=True)",
        failure="threshold",
    ),
    "overflow sticks": Bug(
        "detection/transform.py",
        right="words.p.overflow & ~words.p.last",
        wrong="words.p.overflow",
        failure="overflow",
    ),
    "lanes overrun their FIFO": Bug(
        "detection/transform.py", right="room >= sums", wrong="room >= 0", failure=None
    ),
    "divides by M squared": Bug(
        "detection/sigma.py",
        right="length * (length - 1))",
        wrong="length * length)",
        failure="threshold",
    ),
    "detects at the threshold": Bug(
        "detection/threshold.py", right="] > Cat(", wrong="] >= Cat(", failure="detected"
    ),
    "floor is ignored": Bug(
        "detection/threshold.py", right="Mux(low, floor, level)", wrong="level", failure="threshold"
    ),
    "payload moves in a stall": Bug(*ALWAYS_READY, failure="stall"),
    "TDATA is not sign-extended": Bug(
        "export/verilog.py", right="if shape.signed:", wrong="if False:", failure="coefficient"
    ),
    "valid never rises": Bug(*wrong_valid("& 1'b0"), failure="m_axis_tvalid never rose"),
    "ready never rises": Bug(
        "lib/streams.py",
        right="~self.output.valid | self.output.ready",
        wrong="0",
        failure="s_axis_tready never rose",
    ),
    "valid waits for ready": Bug(*wrong_valid("& m_axis_tready"), failure="m_axis_tvalid"),
    "valid is high in reset": Bug(*wrong_valid("| ~aresetn"), failure="not low in reset"),
    "control: a write reaches a frame under way": Bug(
        "detection/framer.py", right="m.If(first):", wrong="m.If(1):", failure="threshold"
    ),
    "control: frames start before kappa is ready": Bug(
        "detection/framer.py", right="first & self.hold", wrong="first & 0", failure="threshold"
    ),
    "control: P_NN may pass its range": Bug(
        "control/port.py",
        right="<= accepted[-1])",
        wrong="<= accepted[-1] + 1)",
        failure="response 2",
    ),
    "control: an unused address reads as a register": Bug(
        "control/bus.py",
        right="_selects(bus.araddr, register)",
        wrong="_selects(bus.araddr & (0xEF if register.address == 0x20 else 0xFF), register)",
        failure="0x30",
    ),
    "control: overflows count every frame": Bug(
        "control/port.py", right="OVERFLOWS, self.overflow", wrong="OVERFLOWS, 1", failure="0x20"
    ),
    "control: a write does not wait for its data": Bug(
        "control/bus.py",
        right="bus.awvalid & bus.wvalid &",
        wrong="bus.awvalid &",
        failure="no request waits",
    ),
    "control: any strobe will do": Bug(
        "control/bus.py", right="wstrb.all()", wrong="wstrb.any()", failure="response 0"
    ),
    "control: a reset keeps the floor": Bug(
        "control/port.py",
        right="init=self._config.floor_code)",
        wrong="init=self._config.floor_code, reset_less=True)",
        failure="threshold",
    ),
    "control: no response to an early ready": Bug(
        "control/bus.py",
        right="bus.bvalid.eq(1)",
        wrong="bus.bvalid.eq(~bus.bready)",
        failure="never finished",
    ),
    "a buffer that fills as the other is freed": Bug(
        "detection/fold.py", right="loaded & ~self.discard", wrong="loaded", failure="coefficient"
    ),
    "padding waits for the next frame": Bug(
        "detection/framer.py", right="& ~held) | padding", wrong="& ~held)", failure="never rose"
    ),
    "rounding: an amplitude's ties go up": Bug(
        "reconstruction/solver.py",
        right="amplitude, Rounding.HALF_EVEN",
        wrong="amplitude, Rounding.HALF_UP",
        failure="signal",
    ),
    "control: busy never falls": Bug(
        "control/port.py",
        right="self.busy.eq(0)",
        wrong="self.busy.eq(1)",
        failure="control port never",
    ),
    "solver: pairs lose their order": Bug(
        "reconstruction/results.py",
        right="Mux(solved, self.entry.value.order, 0)",
        wrong="place",
        failure="pairs.order",
    ),
    "solver: a failed frame is not zeroed": Bug(
        "reconstruction/results.py",
        right="Mux(is_solved(held.status), sample, 0)",
        wrong="sample",
        failure="signal",
    ),
    "conditioning: no trial factorization": Bug(
        "reconstruction/solver.py",
        right="Mux(trial, self._solver.least_pivot, 0)",
        wrong="0",
        failure="status",
    ),
    "doubt: the shift loses its lowest bit": doubt_bug(
        right="result.product[_TO_SHIFT:]", wrong="0, result.product[_TO_SHIFT + 1 :]"
    ),
    "doubt: a large shift wraps": doubt_bug(right=", result.more))", wrong="))"),
    "doubt: the lowest code is no rail": doubt_bug(
        right="(word.sample == config.sample.min_code) | ", wrong=""
    ),
    "doubt: a rail is remembered": doubt_bug(
        right="gaps.at_rail & ~is_first", wrong="gaps.at_rail"
    ),
    "doubt: a first gap is no run": doubt_bug(
        right="longest_run.eq(word.missing)", wrong="longest_run.eq(0)"
    ),
    "doubt: just enough samples are too few": doubt_bug(
        right="< job.count.shift_left(1)", wrong="<= job.count.shift_left(1)"
    ),
    "doubt: few gaps need as many samples": doubt_bug(right="few &= ", wrong="few |= 0 & "),
    "doubt: nothing is too faint": doubt_bug(right="few | faint", wrong="few"),
    "doubt: a negative residual wraps": doubt_bug(right="Elif(left[-1])", wrong="Elif(0)"),
    "doubt: noise adds to a small residual": doubt_bug(right="error < residual", wrong="error | 1"),
    "doubt: noise explains a sample too many": doubt_bug(
        right="(available, noise)", wrong="(available + 1, noise)"
    ),
    "long gaps: a run goes on into the next frame": Bug(
        "reconstruction/doubt.py",
        right="word.missing & ~word.last",
        wrong="word.missing",
        failure="status",
    ),
    "prior: a misfit at its limit is poor": Bug(
        "reconstruction/doubt.py",
        right="self.misfit > allowed",
        wrong="self.misfit >= allowed",
        failure="status",
    ),
    "prior: a load overwrites the prior in use": Bug(
        "control/prior.py",
        right="self.in_use & (frame_bank != bank)",
        wrong="Const(0)",
        failure=None,  # the status or the signal, by which frame is the first to show it
    ),
    "prior: a frame follows a later commit": Bug(
        "control/prior.py", right="If(self.choose)", wrong="If(1)", failure="status"
    ),
    "prior: any CRC will do": Bug(
        "control/prior.py", right=" & (bus.wdata == crc.crc)", wrong="", failure="response"
    ),
    "prior: any key will do": Bug(
        "control/prior.py", right="bus.wdata == key", wrong="Const(1)", failure="response"
    ),
    "prior: a reset keeps a loaded one": Bug(
        "control/prior.py",
        right="        is_loaded = Signal()",
        wrong="        is_loaded = Signal(reset_less=True)",
        failure=None,  # the status or the signal, by which frame is the first to show it
    ),
    "prior: a failed frame keeps the last misfit": Bug(
        "reconstruction/prior.py",
        right="self.input.valid & ~self.output.valid",
        wrong="0",
        failure="misfit",
    ),
    "prior: a negative cost wraps": Bug(
        "reconstruction/prior.py", right="Mux(cost < 0, 0, cost)", wrong="cost", failure="misfit"
    ),
    "stream: the trigger takes a pulse at its level": Bug(
        "front_end/peaks.py",
        right="lowered > self._upward(self.baseline)",
        wrong="lowered >= self._upward(self.baseline)",
        failure=None,
    ),
    "stream: a tail triggers again": Bug(
        "front_end/peaks.py", right=" & (lowered > valley)", wrong="", failure=None
    ),
    # A running mean is never under the lowest sample, so it would hide the old valley.
    "no baseline: the valley survives a reset": Bug(
        "front_end/peaks.py",
        right="init=config.sample.min_code)",
        wrong="init=config.sample.min_code, reset_less=True)",
        failure=None,
    ),
    "stream: the mean sees the frames": Bug(
        "front_end/cutter.py",
        right="oldest.usable & ~is_framed",
        wrong="oldest.usable",
        failure=None,
    ),
    "stream: the lower rail is a sample": Bug(
        "front_end/cutter.py", right="(sample == config.sample.min_code) | ", wrong="", failure=None
    ),
    "stream: a lost pulse is not counted": Bug(
        "front_end/cutter.py", right="lost.eq(lost + 1)", wrong="lost.eq(lost)", failure="lost"
    ),
    "stream: a frame is queued with no room": Bug(
        "front_end/cutter.py",
        right="self.has_room & queue.has_room",
        wrong="self.has_room",
        failure=None,
    ),
    "stream: the queue has room for one frame": Bug(
        "front_end/queue.py", right="frames < QUEUED_FRAMES", wrong="frames < 1", failure=None
    ),
    "stream: the mean never settles": Bug(
        "front_end/baseline.py",
        right="is_settled = seen[-1]",
        wrong="is_settled = Const(0)",
        failure=None,
    ),
    "stream: an empty word keeps a coefficient": Bug(
        "detection/sparse.py", right=", held.coefficient.eq(0)", wrong="", failure="coefficient"
    ),
}
