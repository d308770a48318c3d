"""Instantiation templates, which connect each port to a signal of the same name."""

from ..cores.hardware import Hardware
from ..toolchain.templates import render
from .writer.modules import TABLE_PARAMETER

_VHDL_MODES = {"input": "in", "output": "out"}


def verilog_instance(hardware: Hardware) -> str:
    """Render the module's Verilog instantiation template, the .veo file."""
    ports = hardware.ports
    column, last = max(map(len, ports)), list(ports)[-1]
    lines = []
    for port, (way, width) in ports.items():
        signal = f"({port}){'' if port == last else ','}"
        bits = f" [{width - 1}:0]" if width > 1 else ""
        lines.append(f"  .{port:<{column}} {signal:<{column + 3}}  // {way}{bits}")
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
            f"    {port:<{column}} : {_VHDL_MODES[way]:<3} {_vhdl_type(width)}"
            for port, (way, width) in ports.items()
        ),
        connections=",\n".join(f"    {port:<{column}} => {port}" for port in ports),
    )


def _vhdl_type(width: int) -> str:
    return f"std_logic_vector({width - 1} downto 0)" if width > 1 else "std_logic"
