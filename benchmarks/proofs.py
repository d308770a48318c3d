"""Proves our detector and our transform in seeded random configurations: part of `make proofs`.

Arguments: how many (50), and the first seed (0).
"""

import sys
import time
from itertools import count, islice

from hermite_cosim.design.sources import Design, generated_design
from hermite_cosim.players.wiring import Wiring
from hermite_cosim.proof.findings import Findings
from hermite_cosim.proof.process import proving
from hermite_cosim.proving import DEFAULT_EFFORT
from hermite_cosim.simulators.verilator import VERILATOR
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, FixedModel
from hermite_model.config.keys import Step

from .random_configurations import draw


def findings_of(hardware: Hardware, design: Design, model: FixedModel | None = None) -> Findings:
    """Prove a design as a default `verify` does, but with no simulation."""
    wiring = Wiring.of(hardware, design)
    model = model or FixedModel(hardware.config)
    with proving(wiring, design, model, macro=VERILATOR.macro, effort=DEFAULT_EFFORT) as run:
        return run.findings()


def unproved_reason(hardware: Hardware) -> str | None:
    """Why one of our cores is not fully proved, if it is not."""
    with generated_design(hardware) as design:
        return findings_of(hardware, design).reason


def main(wanted: int = 50, first_seed: int = 0) -> int:
    """Print each configuration that stays unproved, and the time of the default detector."""
    drawn = ((seed, draw(seed)[0]) for seed in count(first_seed))
    provable = ((seed, hardware) for seed, hardware in drawn if Step.SOLVER not in hardware.steps)
    unproved = 0
    for seed, hardware in islice(provable, wanted):
        if reason := unproved_reason(hardware):
            unproved += 1
            print(f"seed {seed}: {hardware}\n  {reason}", flush=True)
    print(f"{wanted - unproved} of {wanted} random configurations are fully proved")

    started = time.monotonic()
    reason = unproved_reason(Hardware(Config()))
    print(f"The default detector: {reason or 'proved'}, in {time.monotonic() - started:.1f} s")
    return 1 if unproved or reason else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
