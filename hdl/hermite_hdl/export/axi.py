"""A core behind the AXI ports of its Verilog module."""

from amaranth import ClockDomain, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..cores.hardware import Field, Hardware


class AxiWrapper(wiring.Component):
    """Puts a core behind the AXI ports of its Verilog module.

    It adds only wires, and holds valid and ready low for as long as ``aresetn`` is.
    """

    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        flows = {"input": In, "output": Out}
        super().__init__({port: flows[way](width) for port, (way, width) in hardware.ports.items()})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(local=True)
        m.d.comb += [sync.clk.eq(self.aclk), sync.rst.eq(~self.aresetn)]
        m.submodules.core = core = self._hardware.component()

        for name, fields in self._hardware.streams.items():
            inner = getattr(core, name)
            outer = {signal: self._bits(field) for signal, field in fields.items()}
            payload = [signal for signal in inner.p.shape().members if signal in outer]
            if name == "input":
                m.d.comb += [inner.p[signal].eq(outer[signal]) for signal in payload]
                m.d.comb += inner.valid.eq(outer["valid"])
                m.d.comb += outer["ready"].eq(inner.ready & self.aresetn)
            else:
                m.d.comb += [outer[signal].eq(inner.p[signal]) for signal in payload]
                m.d.comb += outer["valid"].eq(inner.valid & self.aresetn)
                m.d.comb += inner.ready.eq(outer["ready"])
        for name, port in self._hardware.control_ports.items():
            inside, outside = getattr(core.control, name), getattr(self, port)
            if self._hardware.ports[port][0] == "input":
                m.d.comb += inside.eq(outside)
            else:
                m.d.comb += outside.eq(inside & self.aresetn if name.endswith("valid") else inside)
        return m

    def _bits(self, field: Field) -> Value:
        return getattr(self, field.port)[field.offset : field.offset + field.width]
