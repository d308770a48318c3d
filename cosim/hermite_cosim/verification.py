"""The two ways to a verdict: simulating a design, and checking its recorded output."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hermite_hdl.cores.hardware import CoreOptions
from hermite_model import InputError
from hermite_model.arguments import AnyPath, paths, take, whole_argument
from hermite_model.config.sources import ConfigSource, file_of, given_keys
from hermite_model.files.atomic import check_outputs
from hermite_model.fixed.samples import warn_if_clipped
from hermite_model.inputs import Reading
from hermite_model.limits import MAX_RUN_FRAMES, MAX_SEED, MAX_SWEPT_CYCLES
from hermite_model.results import Progress, no_progress

from .captures import check_capture, read_capture
from .checking.verdict import Gates, Verdict
from .design.options import DesignOptions
from .design.sources import Design
from .runs import verify_design
from .simulators import simulator_named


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
    code_coverage: AnyPath | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Verdict:
    """Simulate RTL, and hold it to the fixed model bit for bit and to the golden model.

    The keywords are the flags of ``hermite verify``. Among ``options``, ``rtl``, ``top`` and
    ``ports`` describe your own design; without them it verifies our core.
    """
    own, gates = take(DesignOptions, options), take(Gates, options)
    core, reading = take(CoreOptions, options), take(Reading, options)
    simulator = simulator or ("ghdl" if own.vhdl else "verilator")
    if frames is not None:
        frames = whole_argument("frames", frames, 1, MAX_RUN_FRAMES)
    seed = whole_argument("seed", seed, 0, MAX_SEED)
    every_cycle = whole_argument("every_cycle", every_cycle, 0, MAX_SWEPT_CYCLES)
    for name, asked in (("soak", soak), ("code_coverage", code_coverage)):
        if asked and simulator != "verilator":
            raise InputError(f"`{name}` runs under Verilator only")
    if every_cycle and (input is not None or frames):
        raise InputError("`every_cycle` adds to our own frames, so leave out `input` and `frames`")
    if code_coverage is not None:
        sources = *paths(own.rtl), own.port_file, file_of(config), file_of(input)
        check_outputs([Path(code_coverage)], *sources)
    config, sent = reading.stimulus(input, given_keys(config, **options), frames)
    hardware = core.hardware(config)
    tool = simulator_named(simulator, vhdl=own.vhdl).tool
    program = tool.find()

    with own.design(hardware, simulator) as design:
        trace = Path(f"{design.sources.top}.fst") if waves else None
        report = verify_design(
            hardware,
            design,
            sent,
            simulator=simulator,
            waves=trace,
            code_coverage=None if code_coverage is None else Path(code_coverage),
            seed=seed,
            every_cycle=every_cycle,
            tolerance=tolerance,
            soak=soak,
            progress=progress or no_progress,
        )
    if own.rtl and not report.passed:
        report = replace(report, failures=[*report.failures, *_hints(design, report.failures)])
    return Verdict.of(
        report,
        design.sources.top,
        hardware,
        gates,
        simulator=f"{tool.title} {program.version}",
        seed=seed,
        waves=str(trace) if trace and trace.exists() else None,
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

    ``capture`` is an ILA export or a testbench's dump, and ``input`` the frames that were sent.
    The keywords are the flags of ``hermite check``.
    """
    gates, core = take(Gates, options), take(CoreOptions, options)
    reading = replace(take(Reading, options), radix=input_radix)
    if reading.codes and not input_radix and (radix or "").lower() == "hex":
        raise InputError(
            "`radix` is the capture's; give `input_radix` hex or decimal for the codes"
        )
    recorded = read_capture(Path(capture), radix)
    config, frames = reading.read(input, given_keys(config, **options))
    warn_if_clipped(frames, config.sample)
    hardware, port_file = core.hardware(config), None if ports is None else Path(ports)
    result = check_capture(hardware, recorded, frames, port_file, tolerance=tolerance, loop=loop)
    facts = {"first_frame": result.first_frame, "partial_frames": result.partial_frames}
    return Verdict.of(result.report, Path(capture).name, hardware, gates, **facts)


def _hints(design: Design, failures: list[str]) -> Iterator[str]:
    """What may fail a design that is right."""
    if design.ports.tied:
        yield f"inputs outside the port map were held at 0: {', '.join(design.ports.tied)}"
    if any("never" in failure for failure in failures):
        cycles = design.timeout_cycles
        yield f"it stood still for {cycles:,} cycles; if it is that slow, raise `timeout`"
