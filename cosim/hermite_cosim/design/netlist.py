"""Our own core after synthesis, as a design under test."""

from collections.abc import Iterator
from contextlib import contextmanager

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.fpga.families import Family
from hermite_hdl.fpga.gates import LIBRARY_DEFINES, write_gate_level
from hermite_hdl.fpga.yosys import core_netlist
from hermite_hdl.toolchain.folders import scratch_folder
from hermite_hdl.toolchain.tools import YOSYS

from .ports import standard_ports
from .sources import Design, Netlist, Sources, generated_timeout


@contextmanager
def netlist_design(hardware: Hardware, family: Family) -> Iterator[Design]:
    """Yield the netlist that ``hermite synth`` counts, with its cells' models.

    Its files last as long as the ``with`` block.
    """
    yosys = YOSYS.find()
    top = hardware.module
    synthesized = core_netlist(yosys, hardware, family)
    with scratch_folder() as folder:
        written = write_gate_level(yosys, synthesized, top, family, folder)
        netlist = Netlist(family, yosys.version, written.own_models)
        sources = Sources(
            written.files, top, defines=LIBRARY_DEFINES, folder=folder, netlist=netlist
        )
        yield Design(sources, standard_ports(hardware), generated_timeout(hardware))
