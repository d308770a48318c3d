"""What a sweep measures at each point, and its table."""

import csv
import io
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from hermite_explore.store import Record
from hermite_explore.workload import Workload
from hermite_model import Config, InputError
from hermite_model.files.atomic import replacing

from .pricing import Pricing


@dataclass(frozen=True)
class Bench:
    workload: Workload
    pricing: Pricing
    verify: bool
    synth: bool
    seed: int

    @property
    def identity(self) -> str:
        return f"{self.workload.identity} {self.pricing} {self.verify} {self.synth} {self.seed}"


def measure(bench: Bench, config: Config) -> Record:
    pricing, hardware = bench.pricing, bench.pricing.core.hardware(config)
    record = asdict(bench.workload.score(config)) | {"cost": pricing.cost(config)}
    record |= {
        f"estimated_{key}": value for key, value in asdict(pricing.resources(config)).items()
    }
    problems = []
    if bench.verify:
        from hermite_cosim.design.sources import generated_design
        from hermite_cosim.verification import verify

        with generated_design(hardware) as design:
            report = verify(hardware, design, seed=bench.seed)
        record |= {"verified": report.passed, "cycles_per_frame": report.cycles_per_frame}
        problems += report.problems
    if bench.synth:
        from hermite_hdl.synthesis import synthesize

        try:
            result = synthesize(hardware, pricing.family)
            record |= asdict(result.resources) | {"fmax_mhz": result.fmax_mhz}
        except InputError as error:
            problems.append(str(error))
    return record | ({"problem": problems[0]} if problems else {})


def write_csv(path: Path, rows: Sequence[Record]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode())


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value[:1] in "=+-@" else value
