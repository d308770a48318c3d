"""The store of a core's prior, and the AXI4-Lite port through which software loads another."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from hermite_model import Config
from hermite_model.methods.prior_words import code_count, load_sequence, prior_codes, words_per_code

from ..fpga.tally import Tally
from ..lib.casts import shape_of
from ..lib.rom import NO_COLLISIONS, Rom
from .bus import AXI_LITE, answer_reads, take_writes
from .registers import DATA_BITS, PriorRegister, identifier

_CRC_GATES = 300
"""The size of the XOR network that takes a whole word into a CRC-32 in one cycle."""


class PriorStore(wiring.Component):
    """Holds the generated prior in a ROM, and loaded ones in two banks of RAM.

    A load goes to the bank that is not in force, and the banks swap only once its CRC is right.
    So a frame never meets part of a prior, and a load that fails leaves the one before.

    Members
    -------
    bus : In(AXI_LITE)
    choose : In(1)    The frame takes the prior that is in force in this cycle.
    in_use : In(1)    The frame has made its last choice, and has yet to read the codes.
    address : In, code : Out   A code of the frame's prior, ``latency`` cycles later.
    """

    latency = Rom.latency + 1

    def __init__(self, config: Config) -> None:
        self._config = config
        self._count = code_count(config)
        super().__init__(
            {
                "bus": In(AXI_LITE),
                "choose": In(1),
                "in_use": In(1),
                "address": In(range(self._count)),
                "code": Out(shape_of(config.solver)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rom = Rom("prior0", len(self.code), prior_codes(self._config))
        generated = rom.read(m, platform, self.address)
        m.submodules.banks = banks = Memory(
            shape=len(self.code), depth=2 * self._count, init=[], attrs=NO_COLLISIONS
        )
        write = banks.write_port()
        read = banks.read_port()
        # Which prior is in force, and which one the frame has chosen.
        is_loaded = Signal()
        bank = Signal()
        frame_is_loaded = Signal()
        frame_bank = Signal()
        with m.If(self.choose):
            m.d.sync += [frame_is_loaded.eq(is_loaded), frame_bank.eq(bank)]
        m.d.comb += read.addr.eq(Cat(frame_bank, self.address))
        m.d.sync += self.code.eq(Mux(frame_is_loaded, read.data, generated))

        taken, taking, commit = self._load(m, busy=self.in_use & (frame_bank != bank))
        parts = words_per_code(self._config)
        earlier = Signal(DATA_BITS * (parts - 1), reset_less=True)
        whole = Cat(earlier, self.bus.wdata)
        code_index = taken[parts.bit_length() - 1 :]
        m.d.comb += [
            write.addr.eq(Cat(~bank, code_index)),
            # Only the last of a code's words leaves the right value here.
            write.data.eq(whole),
            write.en.eq(taking),
        ]
        with m.If(taking):
            m.d.sync += earlier.eq(whole[DATA_BITS:])
        with m.If(commit):
            m.d.sync += [is_loaded.eq(1), bank.eq(~bank)]
        return m

    def _load(self, m: Module, busy: Value) -> tuple[Value, Value, Value]:
        """Add the registers through which a prior is loaded.

        Returns the count of words taken, the strobe of a word, and the strobe that swaps the banks.
        """
        config = self._config
        bus = self.bus
        key, *words, own_crc = load_sequence(config, prior_codes(config))
        m.submodules.crc = crc = CRC32_ISO_HDLC(DATA_BITS).create()
        taken = Signal(range(len(words) + 1))
        loading = Signal()
        in_force = Signal(DATA_BITS, init=own_crc)
        accepts = {
            PriorRegister.PRIOR_BEGIN: bus.wdata == key,
            PriorRegister.PRIOR_WORD: loading & (taken != len(words)),
            PriorRegister.PRIOR_COMMIT: (taken == len(words)) & (bus.wdata == crc.crc),
        }
        written = take_writes(m, bus, accepts, busy)
        begin = written[PriorRegister.PRIOR_BEGIN]
        word = written[PriorRegister.PRIOR_WORD]
        commit = written[PriorRegister.PRIOR_COMMIT]
        m.d.comb += [crc.start.eq(begin), crc.valid.eq(begin | word), crc.data.eq(bus.wdata)]
        with m.If(begin):
            m.d.sync += [loading.eq(1), taken.eq(0)]
        with m.If(word):
            m.d.sync += taken.eq(taken + 1)
        with m.If(commit):
            m.d.sync += [loading.eq(0), taken.eq(0), in_force.eq(crc.crc)]
        values = {
            PriorRegister.ID: Const(identifier(config)),
            PriorRegister.STATUS: busy,
            PriorRegister.PRIOR_BEGIN: Const(key),
            PriorRegister.PRIOR_WORD: taken,
            PriorRegister.PRIOR_COMMIT: in_force,
        }
        answer_reads(m, bus, values)
        return taken, word, commit

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the memories, the CRC and the port to a cost estimate."""
        codes = code_count(config)
        width = config.solver.width
        tally.table(codes, width, copies=1)
        tally.memory(2 * codes, width, collides=False)
        tally.counter(codes)
        tally.add(gates=_CRC_GATES + 3 * DATA_BITS + width, registers=4 * DATA_BITS + width + 15)
