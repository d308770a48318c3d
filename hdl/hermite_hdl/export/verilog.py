"""A core as Verilog: the same bytes for the same configuration, on any machine."""

from ..cores.hardware import Hardware
from ..lib.rom import TableFiles
from ..toolchain.templates import render
from .top import header, top_module
from .writer.modules import verilog_modules


def verilog_files(hardware: Hardware) -> dict[str, str]:
    """Generate the text of the module, and then of its tables, by file name."""
    name = hardware.module
    tables = TableFiles(name)
    component = hardware.component()
    inner = verilog_modules(component, f"{name}__core", None if hardware.inline_tables else tables)
    text = render(
        "module.v",
        header=header(hardware),
        top=top_module(hardware, component),
        inner=inner,
        rom=render("rom.v", name=name) if tables.files else "",
    )
    return {f"{name}.v": text} | tables.files
