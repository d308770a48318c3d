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
from .workload import Workload


@dataclass(frozen=True)
class Measurement:
    """What is measured at each point, and on which frames."""

    workload: Workload
    terms: SweepTerms

    def accuracy(self, design: DesignPoint) -> Record:
        """The figures that need a run of the fixed model."""
        workload = self.workload.like(design.config)
        run = workload.run(*design)
        record, detects = asdict(workload.score_of(run)), has_detection(workload, run.fixed)
        shares = (share_of(run.agrees[rows[detects[rows]]]) for rows in workload.rows)
        record["agreement_with_detection"] = min((s for s in shares if s is not None), default=None)
        if workload.rebuilds:
            record["failed_frames"] = int(failed_frames(run.fixed).sum())
        if workload.has_truth:
            record["golden_sqnr_db"] = workload.sqnr(workload.golden_noise)
        if len(levels := workload.sqnr_by_input(run.noise)) > 1:
            record |= {f"sqnr_db_{i}": level for i, level in enumerate(levels, 1)}
        if record["overflows"] and (bug := workload.overflow_bug(run.fixed)):
            record["problem"] = bug
        return record

    def completed(self, design: DesignPoint, stored: Record) -> Record:
        """A stored result, with the figures that an earlier release did not measure.

        It loses any verdict of such a release, which does not say what Verilog it judged.
        """
        stale = ["verified", "cycles_per_frame"]
        if stored.get("verified") is False:
            stale.append("problem")
        stored = {key: value for key, value in stored.items() if key not in stale}
        return stored if "agreement_with_detection" in stored else self.accuracy(design) | stored


def measure(setup: Measurement, design: DesignPoint) -> Record:
    """Measure the figures of one point."""
    pricing, record, price = (
        setup.terms.pricing,
        setup.accuracy(design),
        setup.terms.pricing.price(design),
    )
    if pricing.datapath:
        nodes = {name: str(fmt) for name, fmt in design.node_formats.items()}
        return nodes | record | {"bits": price.cost}
    record["cost"] = price.cost
    estimate = asdict(pricing.resources(design.config))
    record |= {f"estimated_{key}": value for key, value in estimate.items()}
    if pricing.part:
        record["fits"] = not price.short
    return record | _synthesized(setup, design) if setup.terms.synth else record


def verilog_digest(setup: Measurement, design: DesignPoint) -> str:
    """A hash of what a verdict is of: the point's Verilog, its tables and the release."""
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


def _synthesized(setup: Measurement, design: DesignPoint) -> Record:
    from hermite_hdl.fpga.synthesize import synthesize_hardware

    pricing, record = setup.terms.pricing, Record()
    hardware = pricing.core.hardware(design.config)
    try:
        result = synthesize_hardware(hardware, pricing.family, part=pricing.part_name)
        record |= asdict(result.resources) | {"fmax_mhz": result.fmax_mhz}
    except InputError as error:
        record["problem"] = str(error)
    if pricing.part_name:
        record["fits"] = "luts" in record
    return record
