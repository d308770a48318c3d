"""The Verilog module that gives any design the ports that the random bench drives."""

from hermite_cosim.design.ports import HANDSHAKE, Wire
from hermite_cosim.design.sources import Design
from hermite_hdl.cores.hardware import Hardware

_CONTROL_INPUTS = {
    **{"awaddr": 8, "awvalid": 1, "wdata": 32, "wstrb": 4, "wvalid": 1, "bready": 1},
    **{"araddr": 8, "arvalid": 1, "rready": 1},
}
_CONTROL_OUTPUTS = {
    **{"awready": 1, "wready": 1, "bresp": 2, "bvalid": 1},
    **{"arready": 1, "rdata": 32, "rresp": 2, "rvalid": 1},
}
_INPUTS = {
    **{"clock": 1, "reset": 1, "output_ready": 1, "pairs_ready": 1},
    **{"input_valid": 1, "input_sample": 64, "input_missing": 1, "input_last": 1},
    **_CONTROL_INPUTS,
}
_OUTPUTS = {
    "input_ready": 1,
    **{"output_valid": 1, "output_last": 1, "output_data": 64, "output_rest": 64},
    **{"pairs_valid": 1, "pairs_last": 1, "pairs_data": 64, "pairs_rest": 64},
    **_CONTROL_OUTPUTS,
}


def adapter(hardware: Hardware, design: Design, widths: dict[str, int]) -> str:
    """Render the module ``adapter`` around a design whose ports have these ``widths``.

    Each output stream becomes its value, ``data``, and all its other signals, ``rest``. Outputs
    that the design does not have are 0.
    """
    ports = design.ports
    wires = {"clock": [ports.clock], "reset": [ports.reset]}
    wires |= {name: [wire] for name, wire in ports.control.items()}
    wires |= {f"input_{signal}": [wire] for signal, wire in ports.streams["input"].items()}
    for stream, signals in ports.outputs.items():
        own_names = {signal: signal for signal in (*HANDSHAKE, "last")}
        own_names[hardware.definition.outputs[stream].data] = "data"
        for signal, wire in signals.items():
            wires.setdefault(f"{stream}_{own_names.get(signal, 'rest')}", []).append(wire)

    declared = [f"input [{width - 1}:0] {name}" for name, width in _INPUTS.items()]
    declared += [f"output [{width - 1}:0] {name}" for name, width in _OUTPUTS.items()]
    lines = [f"module adapter({', '.join(declared)});"]
    lines += [f"wire [{width - 1}:0] dut_{port};" for port, width in widths.items()]
    for name in _INPUTS:
        lines += [f"assign dut_{wire} = {_sign(wire)}{name};" for wire in wires.get(name, [])]
    for name in _OUTPUTS:
        parts = [f"{_sign(wire)}dut_{wire}" for wire in wires.get(name, [])]
        value = "{" + ", ".join(parts) + "}" if parts else "0"
        lines.append(f"assign {name} = {value};")
    connections = ", ".join(f".{port}(dut_{port})" for port in widths)
    return "\n".join([*lines, f"{design.sources.top} dut({connections});", "endmodule\n"])


def _sign(wire: Wire) -> str:
    return "~" if wire.inverted else ""
