"""The RTL as a way to compute: frames in, and what its ports carry out."""

import numpy as np

from hermite_hdl.control.registers import DATA_BITS, Register
from hermite_hdl.cores.core import Words
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, Pulses, ToolError
from hermite_model.fixed.kappa import kappa_code
from hermite_model.fixed.samples import warn_if_clipped
from hermite_model.fixed.solver import STATUSES
from hermite_model.fixedpoint.formats import Reals
from hermite_model.fixedpoint.integers import integers
from hermite_model.golden.solver import SOLVED
from hermite_model.inputs import LoadedInput
from hermite_model.jobs.detect import EngineDetection
from hermite_model.jobs.reconstruct import Rebuilt
from hermite_model.results import Progress, no_progress

from .checking.outcome import protocol_failures
from .design.sources import generated_design
from .runs import Bench
from .stimulus.plan import plan_for


def run_core(
    hardware: Hardware, frames: Reals | Pulses, progress: Progress = no_progress
) -> tuple[dict[str, Words], int]:
    """Run frames through our core under Verilator.

    Returns each output's words, one after the other, and the code of κ that the core used.
    """
    pieces: dict[str, list[Words]] = {name: [] for name in hardware.definition.outputs}
    registers: dict[int, int] = {}
    done = 0
    with generated_design(hardware) as design, Bench.of(hardware, design) as bench:
        plan = plan_for(hardware, design.ports, seed=0)
        for outcome in bench.play(plan.given(frames)):
            if failures := protocol_failures(design.ports, outcome, done + np.arange(len(frames))):
                raise ToolError(f"the simulated core failed: {'; '.join(map(str, failures))}")
            for number, reply in outcome.recording.replies.items():
                _, access = outcome.reference.accesses[number]
                registers[access.address] = reply.value
            for name, trace in outcome.recording.outputs.items():
                fields = hardware.streams[name]
                pieces[name].append(
                    {
                        signal: integers(codes, fields[signal].width)
                        for signal, codes in trace.values.items()
                    }
                )
            done += len(outcome.batch)
            progress(done, len(frames))
    words = {name: _joined(each) for name, each in pieces.items()}
    if isinstance(frames, Pulses):
        _check_stamps(frames, words["output"])
    return words, _kappa_used(hardware.config, registers)


def _check_stamps(pulses: Pulses, words: Words) -> None:
    """Raise ``ToolError`` unless the core's pulses are the model's, which the results report."""
    for signal, codes in pulses.stamps.items():
        if not np.array_equal(words[signal][words["last"] == 1], codes):
            raise ToolError(f"the simulated core failed: its {signal} is not the fixed model's")


def _joined(pieces: list[Words]) -> Words:
    return {signal: np.concatenate([piece[signal] for piece in pieces]) for signal in pieces[0]}


def _kappa_used(config: Config, registers: dict[int, int]) -> int:
    """The code of κ as it was read from the registers, or the constant if the core has none."""
    if Register.KAPPA.address not in registers:
        return kappa_code(config)
    high = registers[Register.KAPPA_HIGH.address]
    return (high << DATA_BITS) | registers[Register.KAPPA.address]


def detect_in_rtl(source: LoadedInput, progress: Progress) -> EngineDetection:
    """Run frames through our detector, and give its codes."""
    frames = source.frames
    hardware = Hardware(source.config)
    warn_if_clipped(frames, hardware.config.sample)
    outputs, kappa = run_core(hardware, source.for_hardware, progress)
    words = {signal: codes.reshape(len(frames), -1) for signal, codes in outputs["output"].items()}
    return EngineDetection(
        kappa=kappa,
        coefficients=words["coefficient"],
        sigma=None,
        threshold=words["threshold"][:, 0],
        detected=words["detected"] == 1,
        overflow=words["overflow"][:, 0] == 1,
    )


def rebuild_in_rtl(source: LoadedInput, modelled: Rebuilt, progress: Progress) -> Rebuilt:
    """Run frames through our reconstructor. The reasons for doubt are those of ``modelled``."""
    config, frames, _ = source
    words, _ = run_core(Hardware(config, core="reconstructor"), source.for_hardware, progress)
    output = words["output"]
    pairs = words["pairs"]
    statuses = np.array(STATUSES)
    solved = np.isin(statuses[pairs["status"]], SOLVED)
    frame_of_pair = np.cumsum(pairs["last"]) - pairs["last"]
    places = frame_of_pair[solved], pairs["order"][solved]
    support = np.zeros((len(frames), config.order_count), bool)
    support[places] = True
    amplitudes = np.zeros(support.shape)
    amplitudes[places] = config.amplitude.real(pairs["amplitude"][solved])
    return Rebuilt(
        support=support,
        amplitudes=amplitudes,
        signal=config.signal.real(output["signal"]).reshape(frames.shape),
        status=statuses[output["status"][:: config.length]],
        doubt=modelled.doubt,
        misfit=output["misfit"][:: config.length] if "misfit" in output else None,
    )
