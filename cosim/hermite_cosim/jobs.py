"""The jobs that judge a design: typed options in, and a verdict out.

Each public function turns keywords into a job's options, as the command line does with flags.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hermite_model import FixedModel, InputError
from hermite_model.arguments import AnyPath
from hermite_model.config.settings import ConfigSource, Settings
from hermite_model.config.usage import Usage
from hermite_model.files.outputs import check_outputs, transaction
from hermite_model.fixed.samples import warn_if_clipped
from hermite_model.frames import Frames
from hermite_model.own_model import replaced_steps
from hermite_model.results import Progress

from .captures import check_capture, read_capture
from .checking.gates import SimulationGates
from .checking.report import Report
from .checking.verdict import Verdict
from .debugging.replays import read_replay
from .design.guessing import GuessedPorts
from .identification.evidence import BrokenDesign
from .identification.result import Identification
from .identification.search import Budget, DatapathGuess, find, guess_datapath
from .options import CheckOptions, IdentifyOptions, PortsOptions, VectorsOptions, VerifyOptions
from .proving import ProofJob
from .runs import RunSettings
from .simulation import Simulated, SimulationJob
from .stimulus.plan import TIMED_FRAMES
from .stimulus.values.frames import ordinary
from .vectors.target import target_of
from .vectors.vector_set import VectorSet, write_vectors

_ORDINARY_FRAMES = 1000


def verify(
    config: ConfigSource = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Verdict:
    """Simulate RTL, and hold it to the fixed model bit for bit and to the golden model.

    The keywords are the flags of ``hermite verify``. Among them, ``rtl``, ``top`` and ``ports``
    describe your own design, and ``datapath`` and ``model`` its arithmetic; without them it
    verifies our core.
    """
    return run_verification(VerifyOptions.of(config=config, **options), progress)


@transaction()
def run_verification(
    options: VerifyOptions, progress: Progress | None = None, command: Sequence[str] = ()
) -> Verdict:
    """Do what :func:`verify` does. ``command`` is the command line, to offer for a replay."""
    job = SimulationJob(options, progress, options.netlist)
    model = options.arithmetic.fixed_model(job.hardware.config)
    proof_job = ProofJob(options, job, model)
    with job, proof_job:
        settings = replace(job.settings, model=model)
        if options.replay is not None:
            settings = replace(settings, frames=read_replay(Path(options.replay), job.bench.wiring))
        simulated = proof_job.follow_up(job.simulate(settings))
        verdict = proof_job.added_to(_diagnosed(options, job, simulated, command))
    is_our_rtl = not (options.design.has_sources or options.netlist)
    if verdict.passed and job.hardware.has_front_end and is_our_rtl and options.is_whole_run:
        return _with_core_alone(verdict, options, progress)
    return verdict


def _with_core_alone(
    verdict: Verdict, options: VerifyOptions, progress: Progress | None
) -> Verdict:
    """Verify the core behind a front end by itself, since no pulse reaches some of its corners."""
    hardware = verdict.hardware
    unused = Usage(hardware.steps).given_in_vain(hardware.config)  # these have had their warning
    alone = run_verification(
        replace(
            options,
            settings=Settings(config=hardware.config.replace(**dict.fromkeys(unused))),
            core=replace(options.core, tlast=False),
            run=replace(options.run, waves=False, code_coverage=None),
            gates=SimulationGates(),
        ),
        progress,
    )
    if not alone.passed:
        return replace(alone, hints=[*alone.hints, "this is the core without its front end"])
    return replace(verdict, core_alone=alone)


def _diagnosed(
    options: VerifyOptions, job: SimulationJob, simulated: Simulated, command: Sequence[str]
) -> Verdict:
    """The verdict on a run, with all that may explain the failure of a user's design."""
    report, model = simulated.report, simulated.run.settings.model
    assert model
    if report.passed:
        return job.verdict(simulated)
    if not options.design.has_sources:
        return job.verdict(simulated, command=command)

    guess = DatapathGuess()
    is_plain = not (simulated.further_run or options.replay)
    if is_plain and _can_be_probed(job) and not (options.gates.tolerance or replaced_steps(model)):
        guess = guess_datapath(job.bench, report, model, options.run.seed)
    hints = [guess.hint] if guess.hint else []
    hints += job.hints(report.failures)
    return job.verdict(simulated, datapath_diagnosis=guess.diagnosis, hints=hints, command=command)


def _can_be_probed(job: SimulationJob) -> bool:
    """Whether a search for a datapath can send the design any frame, and see all its orders."""
    return not (job.hardware.has_front_end or job.hardware.sparse)


def identify(
    config: ConfigSource = None, *, progress: Progress | None = None, **options: Any
) -> Identification:
    """Work out from a design's outputs where it rounds, and write that datapath to ``output``.

    The keywords are the flags of ``hermite identify``. A run of :func:`verify` puts the datapath to
    the test. With an ``input``, its frames are verified too, and the datapath's cost is measured on
    them.
    """
    return run_identification(IdentifyOptions.of(config=config, **options), progress)


@transaction()
def run_identification(options: IdentifyOptions, progress: Progress | None) -> Identification:
    """Do what :func:`identify` does."""
    target = None if options.output is None else Path(options.output)
    rom_name = f"{target.stem if target else 'datapath'}.table.mem"
    if target:
        check_outputs(target, target.parent / rom_name)
    job = SimulationJob(options, progress)
    if not _can_be_probed(job):
        raise InputError(
            "a datapath is read from chosen frames and all their orders, so give the core without "
            "its `trigger` and without `sparse`"
        )
    with job:
        if "coefficient" not in job.bench.design.ports.streams["output"]:
            raise InputError("a datapath is read from the coefficients, so [output] needs them")
        try:
            result = _identified(job, rom_name)
        except BrokenDesign as error:
            problems = [error.failure.text, *job.hints([error.failure])]
            result = Identification(name=job.bench.design.sources.top, problems=problems)
    return replace(result, files=result.write(target)) if target else result


def _identified(job: SimulationJob, rom_name: str) -> Identification:
    """Search for a datapath, verify the design against it, and measure what it costs."""
    bench, settings = job.bench, job.settings
    config = job.hardware.config
    given = settings.frames if isinstance(settings.frames, np.ndarray) else None
    last: Simulated | None = None

    def confirm(model: FixedModel, seed: int) -> Report:
        nonlocal last
        trial = replace(settings, model=model, seed=seed)
        # Our own frames go first, and then any that the user gave.
        last = job.simulate(trial if given is None else replace(trial, frames=None))
        if given is not None and last.report.passed:
            last = job.simulate(trial)
        return last.report

    interval = bench.run(RunSettings(frames=TIMED_FRAMES)).report.cycles_per_frame
    found = find(bench, Budget.in_full(bench, interval or 1), settings.seed, confirm)
    if given is None:
        batch = ordinary(config, _ORDINARY_FRAMES, np.random.default_rng(settings.seed))
        frames = Frames(batch.reals, batch.missing)
    else:
        frames = Frames.of(given, config.length)
    verdict = job.verdict(last) if last and found.report else None
    return Identification.of(
        bench.design.sources.top, found, verdict=verdict, frames=frames, rom_name=rom_name
    )


def check(config: ConfigSource, capture: AnyPath, *, input: Any, **options: Any) -> Verdict:
    """Give the verdict of :func:`verify` on output that was recorded elsewhere.

    ``capture`` is an ILA export, waves or a testbench's dump, and ``input`` the frames that were
    sent. The keywords are the flags of ``hermite check``.
    """
    return run_check(CheckOptions.of(config=config, capture=capture, input=input, **options))


def run_check(options: CheckOptions) -> Verdict:
    """Do what :func:`check` does."""
    path = Path(options.capture)
    capture = read_capture(path, options.radix)
    source = options.reading.read_to_quantize(options.input, options.settings.given())
    config = source.config
    warn_if_clipped(source.frames, config.framed.sample)
    hardware = options.core.hardware_for_job(config)
    model = options.arithmetic.fixed_model(config)
    result = check_capture(
        hardware,
        capture,
        source.for_hardware,
        None if options.ports is None else Path(options.ports),
        tolerance=options.gates.tolerance,
        loop=options.loop,
        window=options.window,
        model=model,
    )
    return Verdict(
        report=result.report,
        name=path.name,
        hardware=hardware,
        model=model,
        gates=list(options.gates.for_input(hardware).applied(result.report)),
        capture={"first_frame": result.first_frame, "partial_frames": result.partial_frames},
    )


def guess_ports(config: ConfigSource = None, **options: Any) -> GuessedPorts:
    """Guess a port map from the names, widths and directions of a design's ports.

    The keywords are the flags of ``hermite ports``.
    """
    return run_port_guess(PortsOptions.of(config=config, **options))


def run_port_guess(options: PortsOptions) -> GuessedPorts:
    """Do what :func:`guess_ports` does."""
    return GuessedPorts.of(options.hardware(), options.design.sources())


def run_vectors(options: VectorsOptions, progress: Progress) -> VectorSet:
    """Write a vector set, with a testbench for the design that the options describe."""
    given = options.settings.given()
    config, frames = options.reading.stimulus(options.input, given, options.frames)
    model = options.arithmetic.fixed_model(config)
    target = target_of(options.core.hardware_for_job(config), options.output, options.design)
    return write_vectors(target, frames, seed=options.seed, model=model, progress=progress)
