"""The AXI4-Lite port through which software sets the threshold and reads the counters."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config

from ..detection.kappa import KappaEngine
from .registers import ADDRESS_BITS, DATA_BITS, OKAY, SLVERR, Register, identifier, settings

AXI_LITE = wiring.Signature(
    {
        **{"awaddr": Out(ADDRESS_BITS), "awvalid": Out(1), "awready": In(1)},
        **{
            "wdata": Out(DATA_BITS),
            "wstrb": Out(DATA_BITS // 8),
            "wvalid": Out(1),
            "wready": In(1),
        },
        **{"bresp": In(2), "bvalid": In(1), "bready": Out(1)},
        **{"araddr": Out(ADDRESS_BITS), "arvalid": Out(1), "arready": In(1)},
        **{"rdata": In(DATA_BITS), "rresp": In(2), "rvalid": In(1), "rready": Out(1)},
    }
)
"""The signals of an AXI4-Lite port, as the manager sees them."""


def settings_layout(config: Config) -> data.StructLayout:
    """The layout of the run-time settings that travel with a frame: κ and the floor."""
    return data.StructLayout({"kappa": config.kappa.width, "floor": config.threshold.width})


class Control(wiring.Component):
    """The registers, and the engine that turns P_NN into κ after reset and after each write.

    Members
    -------
    bus : In(AXI_LITE)
    settings : Out       ``kappa`` and ``floor``.
    busy : Out(1)        ``settings`` is out of date. A write waits until it is not.
    frame, overflow, framing_error : In(1)   A frame leaves the core, with these flags.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        events = {"frame": In(1), "overflow": In(1), "framing_error": In(1)}
        members = {"settings": Out(settings_layout(config)), "busy": Out(1, init=1)}
        super().__init__({"bus": In(AXI_LITE), **members, **events})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.engine = engine = KappaEngine(self._config)
        kappa = Signal.like(engine.output.p)
        floor = Signal.like(self.settings.floor, init=self._config.floor_code)
        values: dict[Register, Value] = {
            Register.ID: Const(identifier(self._config)),
            Register.STATUS: self.busy,
            Register.KAPPA: kappa,
            Register.KAPPA_HIGH: kappa.shift_right(DATA_BITS),
        }
        for register, (initial, accepted) in settings(self._config).items():
            width = max(accepted[-1].bit_length(), 1)
            values[register] = Signal(width, init=initial, name=register.name.lower())
        for register, counts in (
            (Register.FRAMES, 1),
            (Register.OVERFLOWS, self.overflow),
            (Register.FRAMING_ERRORS, self.framing_error),
        ):
            values[register] = counter = Signal(DATA_BITS, name=register.name.lower())
            with m.If(self.frame & counts):
                m.d.sync += counter.eq(counter + 1)

        m.d.comb += [
            engine.input.p.eq(values[Register.P_NN]),
            engine.input.valid.eq(self.busy),
            engine.output.ready.eq(1),
            self.settings.kappa.eq(kappa),
            self.settings.floor.eq(floor),
        ]
        with m.If(engine.output.valid):
            m.d.sync += [kappa.eq(engine.output.p), self.busy.eq(0)]

        written = self._write(m, values)
        with m.If(written[Register.P_NN]):
            m.d.sync += self.busy.eq(1)
        with m.If(written[Register.FLOOR]):
            m.d.sync += floor.eq(Cat(self.bus.wdata, values[Register.FLOOR_HIGH]))
        self._read(m, values)
        return m

    def _write(self, m: Module, values: dict[Register, Value]) -> dict[Register, Signal]:
        """Add the write channels, and return the write strobe of each writable register.

        Address and data wait on the bus for a cycle while they are checked.
        """
        bus, written = self.bus, {}
        start = bus.awvalid & bus.wvalid & ~(bus.awready | bus.bvalid | self.busy)
        m.d.sync += [bus.awready.eq(start), bus.wready.eq(start)]
        for register, (_, accepted) in settings(self._config).items():
            written[register] = strobe = Signal(name=f"write_{register.name.lower()}")
            fits = (bus.wdata >= accepted[0] if accepted[0] else 1) & (bus.wdata <= accepted[-1])
            m.d.sync += strobe.eq(start & _selects(bus.awaddr, register) & bus.wstrb.all() & fits)
            with m.If(strobe):
                m.d.sync += values[register].eq(bus.wdata)
        with m.If(bus.awready):
            response = Mux(Cat(written.values()).any(), OKAY, SLVERR)
            m.d.sync += [bus.bvalid.eq(1), bus.bresp.eq(response)]
        with m.Elif(bus.bready):
            m.d.sync += bus.bvalid.eq(0)
        return written

    def _read(self, m: Module, values: dict[Register, Value]) -> None:
        bus = self.bus
        m.d.comb += bus.arready.eq(~bus.rvalid)
        with m.If(bus.arready):
            m.d.sync += [bus.rvalid.eq(bus.arvalid), bus.rdata.eq(0), bus.rresp.eq(SLVERR)]
            for register in Register:
                with m.If(_selects(bus.araddr, register)):
                    m.d.sync += [bus.rdata.eq(values[register]), bus.rresp.eq(OKAY)]
        with m.Elif(bus.rready):
            m.d.sync += bus.rvalid.eq(0)


def _selects(address: Value, register: Register) -> Value:
    return address[2:] == register.address >> 2
