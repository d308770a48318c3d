# amaranth: UnusedElaboratable=no
"""Steps 4 to 6 of the algorithm in hardware: κ from P_NN, by eq. 56.

Only a core with ``runtime_threshold`` has this block; in any other, κ is a constant.
"""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value

from hermite_model import Config, Format
from hermite_model.config.kappa_formats import P_NN, P_NN_RANGE, p_nn_code
from hermite_model.fixed.kappa_program import FACTOR_BITS, Instruction, KappaOp, program

from ..fpga.tally import Tally
from ..lib.casts import saturated
from ..lib.serial import RootSize, SerialProduct, SerialRoot
from ..lib.streams import StreamBlock, transfers

_PRODUCTS = (KappaOp.TIMES_EPSILON, KappaOp.TIMES_Z, KappaOp.TIMES_SAVED, KappaOp.SCALE)


def operand_sizes(working: Format) -> tuple[int, RootSize]:
    """The sizes of the engine's arithmetic: a product's second operand, and the serial root."""
    return FACTOR_BITS + working.fraction, RootSize(working.max_code << working.fraction)


def _one_hot_mux(*choices: tuple[Value, Value]) -> Value:
    """Select among pairs of a condition and a value. At most one holds, and if none, it gives 0."""
    total = Const(0)
    for condition, value in choices:
        total |= Mux(condition, value, 0)
    return total


def _program_word(instruction: Instruction) -> int:
    """Encode an instruction: its operation as one bit among all, and above those its constant."""
    return (instruction.constant << len(KappaOp)) | (1 << instruction.op.value)


class KappaEngine(StreamBlock):
    """Turns P_NN into κ (eq. 56) by running the fixed model's ``kappa_program``.

    It has one adder, a serial product and a serial root.

    Members
    -------
    input : In(stream)     P_NN, as UQ0.32.
    output : Out(stream)   κ.
    """

    def __init__(self, config: Config) -> None:
        working = config.kappa_working
        self._kappa = config.kappa
        self._working = working
        self._program = program(config.order_count, working, config.kappa)
        factor_width, root_size = operand_sizes(working)
        self._product = SerialProduct(working.width, factor_width)
        self._root = SerialRoot(root_size.largest)
        self.accumulator = Signal(working.width)
        self.retired = Signal()
        """High when an instruction has just left its result in ``accumulator``."""
        super().__init__(P_NN.width, config.kappa.width)

    @property
    def latency(self) -> int:
        """The cycles from P_NN to κ, at the largest P_NN. Each halving of 1 − P_NN adds one."""
        least_epsilon = P_NN.max_code - p_nn_code(P_NN_RANGE[1])
        waits = dict.fromkeys(_PRODUCTS, self._product.latency)
        waits[KappaOp.ROOT] = self._root.latency
        waits[KappaOp.NORMALIZE] = P_NN.width - least_epsilon.bit_length()
        # Each instruction takes a cycle to fetch and one to execute, and then any wait.
        return 1 + sum(2 + waits.get(instruction.op, 0) for instruction in self._program)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.product = product = self._product
        m.submodules.root = root = self._root
        x = self.accumulator
        fraction = self._working.fraction
        saved = Signal.like(x)
        constant = Signal.like(x)
        epsilon = Signal(P_NN.width)
        z = Signal(P_NN.width)
        counter = Signal(range(len(self._program)))
        decoded = Signal(len(KappaOp))
        executing = Signal()

        def at(*ops: KappaOp) -> Value:
            """A bit that is high while the instruction is one of these."""
            return Cat(decoded[op.value] for op in ops).any()

        factor = _one_hot_mux(
            (at(KappaOp.TIMES_EPSILON), epsilon.shift_left(fraction - P_NN.fraction)),
            (at(KappaOp.TIMES_Z), z.shift_left(fraction - P_NN.fraction)),
            (at(KappaOp.TIMES_SAVED), saved),
            (at(KappaOp.SCALE), constant),
        )
        left = _one_hot_mux(
            (at(KappaOp.ADD, KappaOp.ADD_SAVED, KappaOp.NORMALIZE), x),
            (at(KappaOp.SUBTRACT_FROM), ~x),
            (at(*_PRODUCTS), product.output.p[fraction:]),
            (at(KappaOp.ROOT), root.output.p),
        )
        right = Mux(at(KappaOp.ADD_SAVED), saved, Mux(at(KappaOp.SCALE), 0, constant))
        # The carry that turns ~x into −x enters through an extra lowest bit.
        with_carry = Cat(1, left) + Cat(at(KappaOp.SUBTRACT_FROM), right)
        total = with_carry[1:]
        waits_for_product = at(*_PRODUCTS) & ~product.output.valid
        waits_for_root = at(KappaOp.ROOT) & ~root.output.valid
        waiting = waits_for_product | waits_for_root
        m.d.comb += [
            product.input.p.a.eq(x),
            product.input.p.b.eq(factor),
            product.input.valid.eq(executing & at(*_PRODUCTS)),
            product.output.ready.eq(1),
            root.input.p.eq(x.shift_left(fraction)),
            root.input.valid.eq(executing & at(KappaOp.ROOT)),
            root.output.ready.eq(1),
            self.input.ready.eq(transfers(self.output)),
            self.output.p.eq(
                saturated(x.shift_right(fraction - self._kappa.fraction), self._kappa)
            ),
        ]

        m.d.sync += self.retired.eq(0)
        with m.FSM():
            with m.State("idle"):
                m.d.sync += [x.eq(0), counter.eq(0), z.eq(self.input.p), epsilon.eq(-self.input.p)]
                with m.If(self.input.valid):
                    m.next = "fetch"
            with m.State("fetch"):
                words = Array(_program_word(instruction) for instruction in self._program)
                m.d.sync += Cat(decoded, constant).eq(words[counter])
                m.next = "execute"
            with m.State("execute"):
                m.d.comb += executing.eq(1)
                with m.If(at(KappaOp.NORMALIZE) & z[-1]):
                    m.d.sync += [x.eq(total), z.eq(z.shift_left(1))]
                with m.Elif(~waiting):
                    m.d.sync += [counter.eq(counter + 1), self.retired.eq(1)]
                    with m.If(~at(KappaOp.NORMALIZE)):
                        m.d.sync += x.eq(total)
                    with m.If(at(KappaOp.SAVE)):
                        m.d.sync += saved.eq(x)
                    m.next = "fetch"
                    with m.If(counter == len(self._program) - 1):
                        m.next = "done"
            with m.State("done"):
                m.d.comb += self.output.valid.eq(1)
                with m.If(self.output.ready):
                    m.next = "idle"
        return m

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the datapath and the program's table to a cost estimate."""
        working = config.kappa_working
        width = working.width
        instructions = len(program(config.order_count, working, config.kappa))
        factor_width, root_size = operand_sizes(working)
        SerialProduct.count_logic(tally, width, factor_width)
        SerialRoot.count_logic(tally, root_size)
        tally.counter(instructions)
        # The choice of operands, and the program as a table in LUTs.
        tally.add(gates=width * (4 + instructions / 16))
        tally.add(
            adders=width + P_NN.width,
            gates=2 * width + 2 * P_NN.width + config.kappa.width,
            registers=3 * width + 2 * P_NN.width + 15,
        )
