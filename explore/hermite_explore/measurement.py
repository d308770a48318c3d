"""What a sweep measures at each of its points."""

from dataclasses import asdict, dataclass
from importlib.metadata import version
from itertools import chain

from hermite_hdl.export.verilog import verilog_files
from hermite_hdl.toolchain.folders import digest
from hermite_model import InputError

from .design import DesignPoint
from .findings.accuracy import failed_frames, has_detection, share_of
from .store import Record
from .stored_keys import SweepTerms
from .workload import ModelRun, Workload


@dataclass(frozen=True)
class Measurement:
    """What is measured at each point, and on which frames."""

    workload: Workload
    terms: SweepTerms

    def accuracy(self, design: DesignPoint) -> Record:
        """The figures that need a run of the fixed model."""
        workload = self.workload.like(design.config)
        run = workload.run(design.config, design.datapath)
        score = workload.score_of(run)
        record = asdict(score)
        record["agreement_with_detection"] = _worst_agreement_with_detection(workload, run)
        if workload.rebuilds:
            record["failed_frames"] = int(failed_frames(run.fixed).sum())
        if workload.has_truth:
            record["golden_sqnr_db"] = workload.sqnr(workload.golden_noise)
        if len(workload.inputs) > 1:
            for number, level in enumerate(workload.sqnr_by_input(run.noise), 1):
                record[f"sqnr_db_{number}"] = level
        if score.overflows:
            bug = workload.overflow_bug(run.fixed)
            if bug:
                record["problem"] = bug
        return record

    def completed(self, design: DesignPoint, stored: Record) -> Record:
        """Add to a stored result the figures that an earlier release did not measure.

        Any verdict of such a release is dropped, since it does not say what Verilog it judged.
        """
        stale = ["verified", "cycles_per_frame"]
        if stored.get("verified") is False:
            stale.append("problem")
        stored = {key: value for key, value in stored.items() if key not in stale}
        if "agreement_with_detection" in stored:
            return stored
        return self.accuracy(design) | stored


def measure(setup: Measurement, design: DesignPoint) -> Record:
    """Measure the figures of one point."""
    pricing = setup.terms.pricing
    record = setup.accuracy(design)
    price = pricing.price(design)
    if pricing.datapath:
        nodes = {name: str(fmt) for name, fmt in design.node_formats.items()}
        return nodes | record | {"bits": price.cost}
    record["cost"] = price.cost
    estimate = asdict(pricing.resources(design.config))
    record |= {f"estimated_{key}": value for key, value in estimate.items()}
    if pricing.part:
        record["fits"] = not price.shortages
    if setup.terms.synth:
        record |= _synthesized(setup, design)
    return record


def verilog_digest(setup: Measurement, design: DesignPoint) -> str:
    """Hash all that a verdict depends on: the point's Verilog, its tables and the release."""
    files = verilog_files(setup.terms.pricing.core.hardware(design.config))
    return digest(version("hermite-cs"), *chain.from_iterable(files.items()))


def verify_point(setup: Measurement, design: DesignPoint) -> Record:
    """Simulate the RTL of one point."""
    from hermite_cosim.design.sources import generated_design
    from hermite_cosim.runs import RunSettings, verify_design

    hardware = setup.terms.pricing.core.hardware(design.config)
    with generated_design(hardware) as generated:
        report = verify_design(hardware, generated, RunSettings(seed=setup.terms.seed))
    record: Record = {"verified": report.passed, "cycles_per_frame": report.cycles_per_frame}
    if report.problems:
        record["problem"] = report.problems[0]
    return record


def _worst_agreement_with_detection(workload: Workload, run: ModelRun) -> float | None:
    """The worst input's agreement in the frames in which either model detects an order."""
    detects = has_detection(workload, run.fixed)
    shares = [share_of(run.agrees[rows][detects[rows]]) for rows in workload.rows]
    return min((share for share in shares if share is not None), default=None)


def _synthesized(setup: Measurement, design: DesignPoint) -> Record:
    """Synthesize one point, for its resources and its clock or else the reason that it failed."""
    from hermite_hdl.fpga.synthesize import synthesize_hardware

    pricing = setup.terms.pricing
    record: Record = {}
    hardware = pricing.core.hardware(design.config)
    try:
        result = synthesize_hardware(hardware, pricing.family, part=pricing.part_name)
        record |= asdict(result.resources) | {"fmax_mhz": result.fmax_mhz}
    except InputError as error:
        record["problem"] = str(error)
    if pricing.part_name:
        record["fits"] = "luts" in record
    return record
