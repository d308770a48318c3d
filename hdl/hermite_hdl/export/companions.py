"""The files that go with a generated module: its datasheet, templates and FuseSoC core file."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_CEILING, Context

from hermite_model.errors import counted

from ..cores.hardware import Hardware
from ..detection.units import ThresholdUnits
from ..front_end.queue import QUEUED_FRAMES
from ..toolchain.templates import render
from .verilog import described_fields
from .writer.modules import TABLE_PARAMETER

EXAMPLE_MHZ = 100


def datasheet(hardware: Hardware) -> str:
    """Render a module's datasheet: blocks, configuration, ports, timing, bounds and registers."""
    config = hardware.config
    ports = ((f"`{port}`", direction, width) for port, (direction, width) in hardware.ports.items())
    bounds = list(_bounds(hardware))
    return render(
        "datasheet.md",
        hardware=hardware,
        parameter=TABLE_PARAMETER,
        module=hardware.module,
        core=hardware.core,
        length=config.length,
        diagram=render(
            f"diagrams/{hardware.definition.diagram(config)}.txt",
            config=config,
            lanes=counted(config.lanes, "lane"),
            units=ThresholdUnits(config, keep_up=True).units,
            sparse=hardware.sparse,
        ),
        configuration=_table(["Key", "Value"], _configuration(hardware)),
        ports=_table(["Port", "Direction", "Width"], ports),
        fields=_table(["Bits", "Signal", "Meaning"], _fields(hardware)),
        timing=_table(["Figure", "Value"], _timing(hardware)),
        bounds=_table(["Signal", "In real units", "In LSBs"], bounds) if bounds else None,
        registers=hardware.register_map.table() if hardware.register_map else None,
    )


def _table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Render a Markdown table."""
    rule = "|---" * len(head) + "|"
    return "\n".join([_table_row(head), rule, *map(_table_row, rows)])


def _table_row(cells: Sequence[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def _configuration(hardware: Hardware) -> Iterator[tuple[str, str]]:
    for key, value in hardware.describe().items():
        yield f"`{key}`", value


def _fields(hardware: Hardware) -> Iterator[tuple[str, str, str]]:
    for stream in hardware.streams:
        for bits, signal, meaning in described_fields(hardware, stream):
            name = f"`{signal}`" if signal else ""
            yield f"`{bits}`", name, meaning


def _timing(hardware: Hardware) -> list[tuple[str, str]]:
    component = hardware.component()
    at_most = "at most " if hardware.sparse else ""
    rows = [
        ("Latency", f"{at_most}{component.latency:,} cycles"),
        ("Cycles per frame", f"{component.cycles_per_frame:,}"),
    ]
    if lanes := hardware.fewer_lanes_as_fast():
        rows.append(("Fewest lanes for that", str(lanes)))
    if hardware.has_front_end:
        pulses = EXAMPLE_MHZ * 1e6 / component.cycles_per_frame
        return [
            *rows,
            ("Frames that can wait for the core", str(QUEUED_FRAMES)),
            (f"At {EXAMPLE_MHZ} MHz", f"{pulses:,.0f} pulses per second, sustained"),
        ]
    rate = hardware.config.length / component.cycles_per_frame
    return [
        *rows,
        ("Sustained sample rate", f"{rate:.4g} samples per cycle"),
        (f"At {EXAMPLE_MHZ} MHz", f"{rate * EXAMPLE_MHZ:.4g} million samples per second"),
    ]


def _bounds(hardware: Hardware) -> Iterator[tuple[str, str, str]]:
    for signal, bound in hardware.definition.error_bounds(hardware.config).items():
        fmt = getattr(hardware.config, signal)
        yield f"`{signal}`", _rounded_up(bound), _rounded_up(bound / fmt.lsb)


def _rounded_up(bound: float) -> str:
    """Round a bound up to three digits. The later ones differ between machines."""
    three_digits_up = Context(prec=3, rounding=ROUND_CEILING)
    rounded = three_digits_up.create_decimal(f"{bound:.9g}")
    return f"{float(rounded):g}"


_VHDL_MODES = {"input": "in", "output": "out"}


def verilog_instance(hardware: Hardware) -> str:
    """Render the module's Verilog instantiation template, the .veo file."""
    ports = hardware.ports
    column = max(map(len, ports))
    last = list(ports)[-1]
    lines = []
    for port, (direction, width) in ports.items():
        signal = f"({port})" if port == last else f"({port}),"
        bits = f" [{width - 1}:0]" if width > 1 else ""
        lines.append(f"  .{port:<{column}} {signal:<{column + 3}}  // {direction}{bits}")
    parameters = f' #(\n  .{TABLE_PARAMETER}(".")  // the folder of the .mem files\n)'
    return render(
        "instance.veo",
        module=hardware.module,
        parameters="" if hardware.inline_tables else parameters,
        connections="\n".join(lines),
    )


def vhdl_instance(hardware: Hardware) -> str:
    """Render the module's VHDL component and instantiation template, the .vho file."""
    ports = hardware.ports
    column = max(map(len, ports))
    generic = f'\n  generic ({TABLE_PARAMETER} : string := ".");'
    generic_map = f'\n  generic map ({TABLE_PARAMETER} => ".")  -- the folder of the .mem files'
    return render(
        "instance.vho",
        module=hardware.module,
        generic="" if hardware.inline_tables else generic,
        generic_map="" if hardware.inline_tables else generic_map,
        ports=";\n".join(
            f"    {port:<{column}} : {_VHDL_MODES[direction]:<3} {_vhdl_type(width)}"
            for port, (direction, width) in ports.items()
        ),
        connections=",\n".join(f"    {port:<{column}} => {port}" for port in ports),
    )


def _vhdl_type(width: int) -> str:
    return f"std_logic_vector({width - 1} downto 0)" if width > 1 else "std_logic"


def core_file(hardware: Hardware, tables: Sequence[str]) -> str:
    """Render the module's FuseSoC core file.

    The tables are copied to the tool's working folder, where the module looks by default.
    Vivado runs synthesis in another, and finds only those that Edalize adds to its project, which
    are those of the type ``mem``.
    """
    files = [f"{hardware.module}.v: {{file_type: verilogSource}}"]
    files += [f"{table}: {{file_type: mem, copyto: {table}}}" for table in tables]
    return render(
        "fusesoc.yaml",
        module=hardware.module,
        core=hardware.core,
        length=hardware.config.length,
        files="\n".join(f"      - {file}" for file in files),
    )
