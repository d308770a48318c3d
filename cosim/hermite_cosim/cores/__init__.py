"""How each core is verified under each method, as one object."""

from hermite_hdl.cores.hardware import Hardware
from hermite_model.config.keys import MethodName

from .checks import (
    CoreChecks,
    DetectorChecks,
    IteratedChecks,
    PriorChecks,
    SinglePassChecks,
    TransformChecks,
)

CHECKS: dict[str, dict[MethodName, type[CoreChecks]]] = {
    "transform": dict.fromkeys(MethodName, TransformChecks),
    "detector": dict.fromkeys(MethodName, DetectorChecks),
    "reconstructor": {
        MethodName.SINGLE: SinglePassChecks,
        MethodName.ITERATED: IteratedChecks,
        MethodName.PRIOR: PriorChecks,
    },
}


def checks_of(hardware: Hardware) -> CoreChecks:
    """The checks for a module's core and method."""
    return CHECKS[hardware.core][hardware.config.method](hardware)
