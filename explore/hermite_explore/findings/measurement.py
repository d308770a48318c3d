"""What a sweep measures at each of its points."""

from dataclasses import asdict, dataclass

from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError

from ..design import Design
from ..pricing import Pricing
from ..store import Record
from ..workload import Workload
from .accuracy import failed_frames, has_detection, share_of


@dataclass(frozen=True)
class Measurement:
    """What is measured at each point, and on which frames."""

    workload: Workload
    pricing: Pricing
    verify: bool
    synth: bool
    seed: int
    own_floors: bool = False
    """Whether the points set ``threshold_floor``, which their values alone do not tell."""

    @property
    def identity(self) -> str:
        """All that decides a result besides the design, for its stored key."""
        text = f"{self.workload.identity} {self.pricing} {self.verify} {self.synth} {self.seed}"
        part = self.pricing.part_name
        return text + (f" {part}" if part else "") + " floors" * self.own_floors

    def accuracy(self, design: Design) -> Record:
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
        return record

    def completed(self, design: Design, stored: Record) -> Record:
        """A stored result, with the figures that an earlier release did not measure."""
        return stored if "agreement_with_detection" in stored else self.accuracy(design) | stored


def measure(setup: Measurement, design: Design) -> Record:
    """Measure the figures of one point. This function's name is part of their stored key."""
    pricing, record, price = setup.pricing, setup.accuracy(design), setup.pricing.price(design)
    if pricing.datapath:
        nodes = {name: str(fmt) for name, fmt in design.node_formats.items()}
        return nodes | record | {"bits": price.cost}
    record["cost"] = price.cost
    estimate = asdict(pricing.resources(design.config))
    record |= {f"estimated_{key}": value for key, value in estimate.items()}
    if pricing.part:
        record["fits"] = not price.short
    return record | _built(setup, pricing.core.hardware(design.config))


def _built(setup: Measurement, hardware: Hardware) -> Record:
    """The figures of simulation and of synthesis, if they are asked for."""
    record: Record = {}
    problems, part = [], setup.pricing.part_name
    if setup.verify:
        from hermite_cosim.design.sources import generated_design
        from hermite_cosim.runs import verify_design

        with generated_design(hardware) as design:
            report = verify_design(hardware, design, seed=setup.seed)
        record |= {"verified": report.passed, "cycles_per_frame": report.cycles_per_frame}
        problems += report.problems
    if setup.synth:
        from hermite_hdl.synthesis.flow import synthesize_hardware

        try:
            result = synthesize_hardware(hardware, setup.pricing.family, part=part)
            record |= asdict(result.resources) | {"fmax_mhz": result.fmax_mhz}
        except InputError as error:
            problems.append(str(error))
        if part:
            record["fits"] = "luts" in record
    return record | ({"problem": problems[0]} if problems else {})
