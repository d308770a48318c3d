"""The jobs that judge a design: by simulating it, by its recorded output, and by its datapath."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hermite_hdl.cores.hardware import CoreOptions, Hardware
from hermite_model import FixedModel, InputError
from hermite_model.arguments import AnyPath, take
from hermite_model.config.sources import ConfigSource, given_keys
from hermite_model.files.outputs import transaction
from hermite_model.fixed.samples import warn_if_clipped
from hermite_model.frames import Frames
from hermite_model.inputs import Reading
from hermite_model.own_model import OUR_CORES, ModelOptions, replaced_steps
from hermite_model.results import Progress

from .captures import check_capture, read_capture
from .checking.report import Report
from .checking.verdict import Gates, Verdict
from .design.guessing import GuessedPorts
from .design.options import DesignOptions
from .design.sources import Design
from .identification.diagnosis import with_datapath_diagnosis
from .identification.evidence import BrokenDesign
from .identification.result import Identification
from .identification.search import Budget, find
from .request import Request, RunOptions
from .runs import Bench
from .stimulus.plan import TIMED_FRAMES
from .stimulus.values.frames import ordinary

_ORDINARY_FRAMES = 1000


@transaction()
def verify(
    config: ConfigSource = None,
    *,
    input: Any = None,
    frames: int | None = None,
    seed: int = 0,
    every_cycle: int = 0,
    tolerance: Mapping[str, int] | None = None,
    simulator: str | None = None,
    waves: bool = False,
    soak: bool = False,
    two_state: bool = False,
    code_coverage: AnyPath | None = None,
    netlist: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Verdict:
    """Simulate RTL, and hold it to the fixed model bit for bit and to the golden model.

    The keywords are the flags of ``hermite verify``. Among ``options``, ``rtl``, ``top`` and
    ``ports`` describe your own design, and ``datapath`` and ``model`` its arithmetic; without them
    it verifies our core. ``netlist`` names an FPGA family, and verifies our core as Yosys
    synthesizes it for that family.
    """
    arithmetic = take(ModelOptions, options)
    run = RunOptions(
        frames=frames,
        seed=seed,
        every_cycle=every_cycle,
        simulator=simulator,
        waves=waves,
        soak=soak,
        two_state=two_state,
        code_coverage=code_coverage,
        progress=progress,
    )
    request = Request(config, input, run, options, netlist=netlist)
    if not request.own.has_sources:
        arithmetic.refuse(f"it needs `rtl`, since {OUR_CORES}")
    model = arithmetic.fixed_model(request.hardware.config)
    with request.bench() as bench:
        report = request.verify(bench, request.sent, tolerance=tolerance, model=model)
        if request.own.has_sources and not report.passed:
            if not (tolerance or replaced_steps(model)):
                report = with_datapath_diagnosis(bench, report, model, run.seed)
            hints = _hints(bench.design, report.failures)
            report = replace(report, failures=[*report.failures, *hints])
        return request.verdict(bench, report, model, run.seed)


@transaction()
def identify(
    config: ConfigSource = None, *, output: AnyPath | None = None, input: Any = None, **options: Any
) -> Identification:
    """Work out from a design's outputs where it rounds, and write that datapath to ``output``.

    ``options`` are the keywords of :func:`verify`, whose run puts the datapath to the test. With an
    ``input``, its frames are verified too, and the datapath's cost is measured on them.
    """
    if options.pop("tolerance", None):
        raise InputError("`tolerance` has no use here, since a datapath must match bit for bit")
    target = None if output is None else Path(output)
    rom_name = f"{target.stem if target else 'datapath'}.table.mem"
    outputs = [target, target.parent / rom_name] if target else []
    request = Request(config, input, take(RunOptions, options), options, outputs=outputs)
    if not request.own.has_sources:
        raise InputError("`rtl` is needed: it is your own design whose datapath is worked out")
    with request.bench() as bench:
        if bench.wiring.hardware.config.is_truncated:
            raise InputError("highest_order: a datapath can be worked out only from all M orders")
        if "coefficient" not in bench.design.ports.streams["output"]:
            raise InputError("a datapath is read from the coefficients, so [output] needs them")
        try:
            result = _identified(request, bench, rom_name)
        except BrokenDesign as error:
            problems = [str(error), *_hints(bench.design, [str(error)])]
            result = Identification(bench.design.sources.top, None, [], [], problems, 0)
    return replace(result, files=result.write(target)) if target else result


def _identified(request: Request, bench: Bench, rom_name: str) -> Identification:
    config, seed, sent = request.hardware.config, request.run.seed, request.sent
    given, verdict = sent if isinstance(sent, np.ndarray) else None, None

    def confirm(model: FixedModel, seed: int) -> Report:
        nonlocal verdict
        report = request.verify(bench, sent if given is None else None, model=model, seed=seed)
        if report.passed and given is not None:
            report = request.verify(bench, given, model=model, seed=seed)
        verdict = request.verdict(bench, report, model, seed)
        return report

    timed = bench.verify(TIMED_FRAMES)
    found = find(bench, Budget.in_full(bench, timed.cycles_per_frame or 1), seed, confirm)
    if given is None:
        batch = ordinary(config, _ORDINARY_FRAMES, np.random.default_rng(seed))
        frames = Frames(batch.reals, batch.missing)
    else:
        frames = Frames.of(given, config.length)
    return Identification.of(
        bench.design.sources.top, found, verdict if found.report else None, frames, rom_name
    )


def check(
    config: ConfigSource,
    capture: AnyPath,
    *,
    input: Any,
    ports: AnyPath | None = None,
    radix: str | None = None,
    input_radix: str | None = None,
    loop: bool = False,
    tolerance: Mapping[str, int] | None = None,
    **options: Any,
) -> Verdict:
    """Give the verdict of :func:`verify` on output that was recorded elsewhere.

    ``capture`` is an ILA export, a VCD or a testbench's dump, and ``input`` the frames that were
    sent. The keywords are the flags of ``hermite check``.
    """
    gates, core = take(Gates, options), take(CoreOptions, options)
    arithmetic = take(ModelOptions, options)
    reading = replace(take(Reading, options), radix=input_radix)
    if reading.codes and not input_radix and (radix or "").lower() == "hex":
        raise InputError(
            "`radix` is the capture's; give `input_radix` hex or decimal for the codes"
        )
    recorded = read_capture(Path(capture), radix)
    config, frames = reading.read_to_quantize(input, given_keys(config, **options))
    warn_if_clipped(frames, config.sample)
    hardware, port_file = core.hardware(config), None if ports is None else Path(ports)
    model = arithmetic.fixed_model(config)
    result = check_capture(
        hardware, recorded, frames, port_file, tolerance=tolerance, loop=loop, model=model
    )
    gates = gates.for_input(hardware)
    facts = {"first_frame": result.first_frame, "partial_frames": result.partial_frames}
    return Verdict.of(result.report, Path(capture).name, hardware, model, gates, **facts)


def guess_ports(config: ConfigSource = None, **options: Any) -> GuessedPorts:
    """Guess a port map from the names, widths and directions of a design's ports.

    The keywords are the flags of ``hermite ports``.
    """
    own = take(DesignOptions, options)
    if not own.has_sources:
        raise InputError("`rtl` is needed: it is your own design whose ports are mapped")
    return GuessedPorts.of(Hardware.of(config, **options), own.sources())


def _hints(design: Design, failures: list[str]) -> Iterator[str]:
    """What may fail a design that is right."""
    if (connections := design.connections) and connections.zeroed:
        yield f"inputs outside the port map were held at 0: {', '.join(connections.zeroed)}"
    if connections and connections.undriven:
        yield f"if it reads these, [tie] them: {', '.join(connections.undriven)}"
    if any("never" in failure for failure in failures):
        cycles = design.timeout_cycles
        yield f"it stood still for {cycles:,} cycles; if it is that slow, raise `timeout`"
