"""The AXI4-Lite port through which software sets the threshold and reads the counters."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config
from hermite_model.config.kappa_formats import P_NN

from ..detection.kappa import KappaEngine
from ..fpga.tally import Tally
from .bus import AXI_LITE, answer_reads, take_writes
from .registers import DATA_BITS, Register, identifier, settings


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
        super().__init__(
            {
                "bus": In(AXI_LITE),
                "settings": Out(settings_layout(config)),
                "busy": Out(1, init=1),
                "frame": In(1),
                "overflow": In(1),
                "framing_error": In(1),
            }
        )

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
        for register, setting in settings(self._config).items():
            width = max(setting.accepted[-1].bit_length(), 1)
            values[register] = Signal(width, init=setting.initial, name=register.name.lower())
        values |= self._add_counters(m)

        m.d.comb += [
            engine.input.p.eq(values[Register.P_NN]),
            engine.input.valid.eq(self.busy),
            engine.output.ready.eq(1),
            self.settings.kappa.eq(kappa),
            self.settings.floor.eq(floor),
        ]
        with m.If(engine.output.valid):
            m.d.sync += [kappa.eq(engine.output.p), self.busy.eq(0)]

        self._add_writes(m, values, floor)
        answer_reads(m, self.bus, values)
        return m

    def _add_counters(self, m: Module) -> dict[Register, Value]:
        """Add the counters of frames and of their flags, and return them by register."""
        counters = {}
        for register, counts in (
            (Register.FRAMES, 1),
            (Register.OVERFLOWS, self.overflow),
            (Register.FRAMING_ERRORS, self.framing_error),
        ):
            counter = Signal(DATA_BITS, name=register.name.lower())
            with m.If(self.frame & counts):
                m.d.sync += counter.eq(counter + 1)
            counters[register] = counter
        return counters

    def _add_writes(self, m: Module, values: dict[Register, Value], floor: Signal) -> None:
        """Store each write whose data is in range, and let it take effect."""
        wdata = self.bus.wdata
        accepts = {
            register: (wdata >= accepted[0]) & (wdata <= accepted[-1])
            for register, (_, accepted) in settings(self._config).items()
        }
        written = take_writes(m, self.bus, accepts, self.busy)
        for register, strobe in written.items():
            with m.If(strobe):
                m.d.sync += values[register].eq(wdata)
        with m.If(written[Register.P_NN]):
            m.d.sync += self.busy.eq(1)
        with m.If(written[Register.FLOOR]):
            m.d.sync += floor.eq(Cat(wdata, values[Register.FLOOR_HIGH]))

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the registers, the counters and the engine for κ to a cost estimate."""
        setting_bits = settings_layout(config).size + config.threshold.width + P_NN.width
        counter_bits = 3 * DATA_BITS
        tally.add(
            adders=counter_bits + 2 * DATA_BITS,
            gates=setting_bits + counter_bits + DATA_BITS + 30,
            registers=setting_bits + counter_bits + DATA_BITS + 12,
        )
        KappaEngine.count_logic(tally, config)
