"""A VHDL design turned into Verilog, so that Verilator can give it a full run.

GHDL synthesizes the design inside a wrapper that has only plain vectors for ports. The Verilog is
written from that netlist.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.toolchain.folders import fill_folder, scratch_folder
from hermite_model import ToolError

from ..design.connections import Connections
from ..design.declarations import Declarations, Net
from ..design.sources import Design, Sources
from ..players.vhdl_wrapper import VhdlWrapper
from ..simulators.ghdl import GHDL, Libraries
from .netlist import Module, read_modules
from .rewriting import rewritten_sources
from .verilog import verilog_files

MODULE = "hermite_converted"
"""The top module of a converted design."""

# Assertions are left out, and `-de` keeps an access by index whole, not as a tree of multiplexers.
_FLAGS = ("--out=dump", "--no-formal", "--latches", "-de", "-fmax-errors=1")
_WITHOUT_MEMORIES = "-dm"
_LARGEST_VECTOR_BITS = 8192
"""A larger RAM is slow as a vector, since all of it is copied in each cycle."""

_COMPLAINT = re.compile(r"(?m)^(?:.*/)?([^/\n]*:\d+):\d+:(?:error:)? (.+)")
_UNHANDLED = re.compile(r"cannot handle IIR_KIND_(\w+) \((?:.*/)?(.*:\d+):\d+\)")


@contextmanager
def converted_design(hardware: Hardware, design: Design) -> Iterator[Design]:
    """A user's VHDL design as a Verilog one with the same port map, for as long as the block lasts.

    The Verilog has neither the design's assertions nor VHDL's checks of ranges, and what is ``'U'``
    in VHDL is 0 in it. Synthesis can be wrong without a word, so compare it with GHDL's own run.

    This raises ``ToolError``, with one line that says why, if the design cannot be converted.
    """
    assert design.connections
    wrapper = VhdlWrapper(design.connections)
    modules = synthesized(design.sources, wrapper.text_for_synthesis(MODULE, design.sources))
    _restore_defaults(modules, design.connections.read)
    ports = {wire: net.path for net, wire in wrapper.wires.items()}
    declarations = _flat_ports(design.connections.declarations, wrapper.wires)
    # A map that is laid on a design has no sidebands yet. The same ones are found again.
    connections = Connections(hardware, replace(design.ports, sidebands={}), declarations)
    with scratch_folder() as folder:
        fill_folder(folder, verilog_files(modules, MODULE, ports))
        sources = Sources((Path(f"{MODULE}.v"),), MODULE, folder=folder, converted=True)
        yield replace(design, sources=sources, connections=connections)


def synthesized(sources: Sources, wrapper: str) -> list[Module]:
    """The netlist of the entity ``MODULE``, whose text is ``wrapper``, and of all inside it."""
    failures = []
    with scratch_folder() as folder:
        top = folder / f"{MODULE}.vhd"
        top.write_text(wrapper, encoding="utf-8")
        wrapped = replace(sources, files=(*sources.files, top), top=MODULE, parameters={})
        try:
            if rewritten := rewritten_sources(wrapped, folder):
                return _netlist(rewritten, originals=sources)
        except ToolError as error:
            # The rewriting knows nothing of scopes or types, so it may be what GHDL refuses.
            failures.append(error)
        try:
            return _netlist(wrapped, originals=sources)
        except ToolError as error:
            failures.append(error)
    raise ToolError(_reason(str(failures[0]))) from failures[0]


def _netlist(sources: Sources, originals: Sources) -> list[Module]:
    """Synthesize the sources, which find their tables where the ``originals`` do.

    GHDL 2.0 breaks down on many memories, and misplaces the words of those with two dimensions.
    So arrays stay plain vectors, unless they are large, or two processes write one.
    """
    with scratch_folder() as scratch:
        libraries = Libraries(GHDL.tool.find(), sources, scratch, originals)
        try:
            modules = read_modules(libraries.synthesize([*_FLAGS, _WITHOUT_MEMORIES]))
        except ToolError:
            with suppress(ToolError):
                return read_modules(libraries.synthesize(_FLAGS))
            raise
        if _gains_by_memories(modules):
            with suppress(ToolError):
                return read_modules(libraries.synthesize(_FLAGS))
        return modules


def _gains_by_memories(modules: list[Module]) -> bool:
    """Whether a netlist writes to a large array, and has no array of several dimensions."""
    gates = [gate for module in modules for gate in module.gates]
    written = [gate.outputs[0] for gate in gates if gate.kind.startswith("$dyn_insert")]
    is_large = any(array.width > _LARGEST_VECTOR_BITS for array in written)
    return is_large and not any(gate.kind == "$addidx" for gate in gates)


def _restore_defaults(modules: list[Module], outputs: Collection[Net]) -> None:
    """Give each of the design's outputs that it never assigns its default, in place of Z."""
    design = modules[1]
    if design.ports is None:
        return
    defaults = {net.path: net.default or 0 for net in outputs}
    floating = {gate.outputs[0]: gate for gate in design.gates if gate.kind == "$const_Z"}
    for name, node in zip(design.output_names, design.ports.inputs, strict=True):
        if node in floating and name in defaults:
            floating[node].make_constant(defaults[name])


def _flat_ports(original: Declarations, kept: Collection[Net]) -> Declarations:
    """The ports of the Verilog: one for each net that is ``kept``, with its path as its name."""
    flat = Declarations(MODULE, folds_case=True)
    for path, vector in original.vectors.items():
        if vector.net in kept:
            net = replace(vector.net, port=vector.net.path, member="")
            flat.add(path, replace(vector, net=net))
    return flat


def _reason(message: str) -> str:
    """The line of a message that says what stops the conversion, with its place if it has one."""
    if complaint := _COMPLAINT.search(message):
        return f"{complaint[1]}: {complaint[2].strip()}"
    if unhandled := _UNHANDLED.search(message):
        construct = unhandled[1].lower().replace("_", " ")
        return f"{unhandled[2]}: GHDL cannot synthesize this {construct}"
    if "\n" in message:
        return "GHDL's synthesis breaks down on it, or needs too much time or memory"
    return message
