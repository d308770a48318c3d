"""Tells whether a design failed because it takes or gives several values at once."""

import numpy as np

from hermite_model import InputError
from hermite_model.fixedpoint.formats import Codes
from hermite_model.fixedpoint.integers import as_signed

from ..checking.predictor import Predictor
from ..design.connections import Connections
from ..design.names import is_other_lane
from ..design.ports import several_a_clock
from ..players.steps import Job, Op, sample_steps
from ..runs import Bench
from ..simulators.base import PowerUp
from ..stimulus.batch import Batch

_COUNTS = (1, 2, 4)
"""The values that a port of up to 64 bits may carry at once."""
_WORDS = 2
_AMPLITUDE = 1 / 8
_TOLERANCE = 1 / 128
"""The design may round otherwise than we do, so its values may be off by this share."""


def refuse_second_sample_port(connections: Connections) -> None:
    """Raise ``InputError`` if an input outside the map is the twin of the sample's port."""
    sample, *_ = connections.bits(connections.ports.streams["input"]["sample"])
    lanes = [net for net in connections.left_out if is_other_lane(net.path, sample.net.path)]
    if lanes and lanes[0].width == sample.net.width:
        raise InputError(
            f"with {lanes[0].path} beside {sample.net.path}, the input "
            f"{several_a_clock('sample', len(lanes) + 1)}. If {lanes[0].path} is something else, "
            "give it a value under [tie]"
        )


def refuse_several_a_clock(bench: Bench) -> None:
    """Raise ``InputError`` if the design is right once its data ports are read as several values.

    It is sent a frame in each way that its input has room for, and its first words are read in
    each way that its output has room for.
    """
    hardware, ports = bench.wiring.hardware, bench.design.ports
    config = hardware.config
    data = hardware.definition.outputs["output"].data
    if (
        ports.addressing
        or hardware.has_front_end
        or hardware.sparse
        or data not in ports.streams["output"]
    ):
        return
    sample, result = ports.streams["input"]["sample"], ports.streams["output"][data]
    bits = hardware.definition.formats(config)[data].width
    inputs = _counts(ports.widths[sample], config.sample.width, config.length)
    outputs = _counts(ports.widths[result], bits, hardware.frame_words // _WORDS)
    if inputs == outputs == [1]:
        return
    for samples in inputs:
        words, due = _answer(bench, data, samples)
        for results in outputs:
            values = _values(words, results, spacing=ports.widths[result] // results, bits=bits)
            if not _are_near(values, due[: _WORDS * results].tolist()):
                continue
            if samples > 1:
                raise InputError(f"{sample} {several_a_clock('sample', samples)}")
            if results > 1:
                raise InputError(f"{result} {several_a_clock(data, results)}")


def _counts(port_width: int, value_width: int, values_in_all: int) -> list[int]:
    """The counts of values that fit a port."""
    fitting = [count for count in _COUNTS[1:] if port_width // count >= value_width]
    return [1, *(count for count in fitting if count <= values_in_all)]


def _answer(bench: Bench, data: str, count: int) -> tuple[list[int], Codes]:
    """The first words that a frame gets if it is sent ``count`` samples at once, and those due.

    The samples in a word are equal, so their order there does not matter.
    """
    hardware, ports = bench.wiring.hardware, bench.design.ports
    config = hardware.config
    reals = np.random.default_rng(0).uniform(-_AMPLITUDE, _AMPLITUDE, config.length)
    codes = np.array([int(real * config.sample.max_code) for real in reals], object)
    frame = codes[np.arange(config.length) // count][None]
    batch = Batch.of(config, "", frame, np.zeros(frame.shape, bool))
    due = Predictor(hardware).reference(batch).words["output"][data][0]

    spacing = ports.widths[ports.streams["input"]["sample"]] // count
    beats = config.length // count
    packed = [sum(code % (1 << spacing) << (spacing * n) for n in range(count)) for code in codes]
    batch.samples = np.array([packed], np.uint64).view(np.int64)
    batch.sizes[:] = beats
    # The frame is sent several times, so that a design which takes one sample a clock answers too.
    samples = np.tile(sample_steps(batch, ports), (count + 1, 1))
    steps = np.vstack([(Op.EXPECT, 0, _WORDS, 0), samples, (Op.AWAIT, 0, _WORDS, 0)])
    stalls = [np.zeros(_WORDS, np.int64) for _ in ports.outputs]
    with bench.start(PowerUp(), latency=0) as simulator:
        simulator.submit(Job(steps, stalls))
        trace = simulator.collect().outputs.get("output")
    return trace.values[data][:_WORDS].tolist() if trace else [], due


def _values(words: list[int], count: int, *, spacing: int, bits: int) -> list[int]:
    """The signed values of that many ``bits`` in some words, each of which has ``count``."""
    unsigned = [(word >> (spacing * n)) % (1 << bits) for word in words for n in range(count)]
    return [as_signed(value, bits) for value in unsigned]


def _are_near(values: list[int], due: list[int]) -> bool:
    """Whether these are the values that are due, in any order."""
    if len(values) != len(due) or not any(due):
        return False
    errors = (abs(a - b) for a, b in zip(sorted(values), sorted(due), strict=True))
    return max(errors) <= _TOLERANCE * max(map(abs, due))
