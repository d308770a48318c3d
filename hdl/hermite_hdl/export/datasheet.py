"""One page of Markdown that says what a generated module is."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_CEILING, Context

from hermite_model.fixed.solver import STATUSES

from ..control.registers import register_table
from ..cores.core import ZERO
from ..cores.hardware import Field, Hardware
from ..toolchain.templates import render
from .verilog import TABLE_PARAMETER

EXAMPLE_MHZ = 100

_HANDSHAKE = {"last", "valid", "ready"}


def datasheet(hardware: Hardware) -> str:
    """Render a module's datasheet: its configuration, ports, timing, bounds and registers."""
    module = hardware.module
    ports = ((f"`{port}`", way, width) for port, (way, width) in hardware.ports.items())
    bounds = list(_bounds(hardware))
    return render(
        "datasheet.md",
        hardware=hardware,
        parameter=TABLE_PARAMETER,
        module=module,
        core=hardware.core,
        length=hardware.config.length,
        configuration=_table(["Key", "Value"], _configuration(hardware)),
        ports=_table(["Port", "Direction", "Width"], ports),
        fields=_table(["Bits", "Signal", "Meaning"], _fields(hardware)),
        timing=_table(["Figure", "Value"], _timing(hardware)),
        bounds=_table(["Signal", "In real units", "In LSBs"], bounds) if bounds else None,
        registers=register_table() if hardware.has_control else None,
    )


def _table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    first, *rest = (f"| {' | '.join(map(str, row))} |" for row in (head, *rows))
    return "\n".join([first, "|---" * len(head) + "|", *rest])


def _configuration(hardware: Hardware) -> Iterator[tuple[str, str]]:
    for key, value in hardware.describe().items():
        if key not in hardware.definition.unused_keys:
            yield f"`{key}`", value


def _fields(hardware: Hardware) -> Iterator[tuple[str, str, str]]:
    config = hardware.config
    meanings = {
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
        "order": f"p, from 0 to {config.highest_order if config.is_truncated else 'M−1'}",
        "passes": "The count of passes that stand",
        "residual_energy": "Σ r² of what they leave, in squared LSBs of the samples",
        "threshold": f"This frame's T in {config.threshold.describe()}",
    }
    for stream, fields in hardware.streams.items():
        for signal, field in fields.items():
            if signal.startswith(ZERO):
                yield _bits(field), "", "Ignored" if stream == "input" else "Always 0"
            elif signal not in _HANDSHAKE:
                yield _bits(field), f"`{signal}`", meanings[signal]


def _bits(field: Field) -> str:
    top = f"{field.offset + field.width - 1}:" if field.width > 1 else ""
    return f"`{field.port}[{top}{field.offset}]`"


def _timing(hardware: Hardware) -> list[tuple[str, str]]:
    component = hardware.component()
    rate = hardware.config.length / component.cycles_per_frame
    return [
        ("Latency", f"{component.latency:,} cycles"),
        ("Cycles per frame", f"{component.cycles_per_frame:,}"),
        ("Sustained sample rate", f"{rate:.4g} samples per cycle"),
        (f"At {EXAMPLE_MHZ} MHz", f"{rate * EXAMPLE_MHZ:.4g} million samples per second"),
    ]


def _bounds(hardware: Hardware) -> Iterator[tuple[str, str, str]]:
    for signal, bound in hardware.definition.error_bounds(hardware.config).items():
        fmt = getattr(hardware.config, signal)
        yield f"`{signal}`", _rounded_up(bound), _rounded_up(bound / fmt.lsb)


def _rounded_up(bound: float) -> str:
    """Round a bound up to three digits. The later ones differ between machines."""
    return f"{float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(f'{bound:.9g}')):g}"
