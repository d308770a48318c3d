"""One page of Markdown that says what a generated module is."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_CEILING, Context

from hermite_model.errors import counted

from ..cores.hardware import Hardware
from ..toolchain.templates import render
from .fields import described_fields
from .writer.modules import TABLE_PARAMETER

EXAMPLE_MHZ = 100


def datasheet(hardware: Hardware) -> str:
    """Render a module's datasheet: blocks, configuration, ports, timing, bounds and registers."""
    module, config = hardware.module, hardware.config
    ports = ((f"`{port}`", way, width) for port, (way, width) in hardware.ports.items())
    bounds = list(_bounds(hardware))
    return render(
        "datasheet.md",
        hardware=hardware,
        parameter=TABLE_PARAMETER,
        module=module,
        core=hardware.core,
        length=config.length,
        diagram=render(
            f"diagrams/{hardware.definition.diagram(config)}.txt",
            config=config,
            lanes=counted(config.lanes, "lane"),
        ),
        configuration=_table(["Key", "Value"], _configuration(hardware)),
        ports=_table(["Port", "Direction", "Width"], ports),
        fields=_table(["Bits", "Signal", "Meaning"], _fields(hardware)),
        timing=_table(["Figure", "Value"], _timing(hardware)),
        bounds=_table(["Signal", "In real units", "In LSBs"], bounds) if bounds else None,
        registers=hardware.register_map.table() if hardware.register_map else None,
    )


def _table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    first, *rest = (f"| {' | '.join(map(str, row))} |" for row in (head, *rows))
    return "\n".join([first, "|---" * len(head) + "|", *rest])


def _configuration(hardware: Hardware) -> Iterator[tuple[str, str]]:
    for key, value in hardware.describe().items():
        yield f"`{key}`", value


def _fields(hardware: Hardware) -> Iterator[tuple[str, str, str]]:
    for stream in hardware.streams:
        for bits, signal, meaning in described_fields(hardware, stream):
            yield f"`{bits}`", signal and f"`{signal}`", meaning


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
