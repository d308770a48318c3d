"""What each field of a module's streams means, for its top module and its datasheet."""

from collections.abc import Iterator

from hermite_model.fixed.solver import STATUSES

from ..cores.core import ZERO
from ..cores.hardware import Field, Hardware

_HANDSHAKE = ("last", "valid", "ready")


def described_fields(hardware: Hardware, stream: str) -> Iterator[tuple[str, str, str]]:
    """Yield the bits, the name and the meaning of each field. Unused bits have no name."""
    meanings = _meanings(hardware)
    for signal, field in hardware.streams[stream].items():
        if signal.startswith(ZERO):
            yield bits_of(field), "", "Ignored" if stream == "input" else "Always 0"
        elif signal not in _HANDSHAKE:
            yield bits_of(field), signal, meanings[signal]


def bits_of(field: Field) -> str:
    """A field as Verilog selects it."""
    top = f"{field.offset + field.width - 1}:" if field.width > 1 else ""
    return f"{field.port}[{top}{field.offset}]"


def _meanings(hardware: Hardware) -> dict[str, str]:
    config = hardware.config
    return {
        "sample": f"{config.sample.describe()}; any bits above it are ignored",
        "missing": "The sample is missing",
        "coefficient": f"c[p] in {config.coefficient.describe()}, sign-extended",
        "detected": "The magnitude of c[p] is above T",
        "overflow": "A coefficient of this frame was out of range",
        "framing_error": (
            "This frame's TLAST was not on its Mth word" if hardware.tlast else "Always 0"
        ),
        "signal": f"A rebuilt sample in {config.signal.describe()}, sign-extended",
        "amplitude": f"An order's amplitude in {config.amplitude.describe()}, sign-extended",
        "status": ", ".join(f"{code} {status}" for code, status in enumerate(STATUSES)),
        "order": f"p, from 0 to {config.highest_order}",
        "passes": "The count of passes that stand",
        "residual_energy": "The sum of the squares of what they leave, in squared sample LSBs",
        "misfit": "How badly the available samples fit the prior; usually about their count",
        "threshold": f"This frame's T in {config.threshold.describe()}",
    }
