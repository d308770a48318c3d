"""The multipliers of the transform, each with its share of the table."""

import math

import numpy as np
from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config, Format
from hermite_model.fixed.transform import transform_of

from ..fpga.tally import Tally
from ..lib.casts import index_shape, shape_of
from ..lib.pipeline import PRODUCT_LATENCY, delayed, registered_product
from ..lib.rom import BankedRom, Rom, read_in_banks
from .fold import Fold

LEAST_FULL_RATE_LENGTH = 16
"""From this M on, a detector with enough lanes takes a sample in every cycle."""

_LANES_ON_ONE_OPERAND = 8


def group_count(config: Config) -> int:
    """The count of groups in which a frame's orders are computed, ``lanes`` at a time.

    Lane l of group g takes the order p = g lanes + l.
    """
    return math.ceil(config.order_count / config.lanes)


def is_paired(config: Config) -> bool:
    """Whether lane l takes the orders 2 l and 2 l + 1 in turn, and all sums then leave together.

    Two groups at an odd M would take M + 1 cycles. An odd order is 0 at the middle sample, so a
    group of odd orders saves that one.
    """
    is_odd = config.length % 2 == 1
    return is_odd and config.length >= LEAST_FULL_RATE_LENGTH and group_count(config) == 2


def lane_words(config: Config) -> int:
    """The words in a lane's table: half a row of H for each group."""
    return config.length if is_paired(config) else group_count(config) * config.half_length


def sums_at_once(config: Config) -> int:
    """The most sums that start to leave the lanes together."""
    return config.order_count if is_paired(config) else config.lanes


def bank_words(config: Config) -> int:
    """The words in a bank of a lane's table, which is all one bank unless ``table_bank`` is set."""
    return config.table_bank or lane_words(config)


def lanes_latency(config: Config) -> int:
    """The cycles from a group's last address to its first sum."""
    return BankedRom.latency + _bank_cycles(config) + PRODUCT_LATENCY + 1


def is_banked(config: Config) -> bool:
    """Whether a lane's table has several banks, whose multiplexer then takes a cycle."""
    return bank_words(config) < lane_words(config)


def _bank_cycles(config: Config) -> int:
    """The cycles that the multiplexer between a table's banks adds."""
    return 1 if is_banked(config) else 0


def _operand_copies(config: Config) -> int:
    """Many multipliers lie far apart, so each half of them gets operands of its own."""
    return 2 if config.lanes > _LANES_ON_ONE_OPERAND else 1


def lane_table(config: Config, lane: int) -> list[int]:
    """The words of one lane's ROM: the first half of each of its rows of H.

    Zeros follow if the lane idles in the last group.
    """
    orders = slice(2 * lane, 2 * lane + 2) if is_paired(config) else slice(lane, None, config.lanes)
    rows = transform_of(config).table[orders, : config.half_length]
    words: list[int] = np.ravel(rows)[: lane_words(config)].tolist()
    return words + [0] * (lane_words(config) - len(words))


_SUM_GROWTH: dict[tuple[int, int, Format, float | None], int] = {}
"""How much wider a sum is than a sample. That takes a pass over the table, so it is kept."""


def sum_width(config: Config) -> int:
    """The width of the transform's accumulators."""
    key = (config.length, config.order_count, config.basis, config.scale)
    if key not in _SUM_GROWTH:
        _SUM_GROWTH[key] = transform_of(config).sum.width - config.sample.width
    return config.sample.width + _SUM_GROWTH[key]


class Lanes(wiring.Component):
    """The transform's multiply-accumulate lanes, each of which adds one term a cycle.

    A lane is one multiplier, its accumulator and its share of H, and works on one order at a time.
    A group's sums then leave one a cycle, lane 0 first. Where the lanes are paired, those of the
    first group wait for those of the second, and the two leave in turn.

    Two registers stand on each side of a multiplier, and one straight after a table, since the
    routes to those blocks are long.

    Members
    -------
    address : In       The term's place in the tables.
    term : In(1)       Add the term at ``address``.
    closing : In(1)    It is the last of its group.
    parking : In(1)    It is the last of a group whose sums must wait.
    odd : In(1)        Lane 0 has an odd order.
    early, late : In   The mirrored samples, ``Fold.latency`` cycles after ``address``.
    result : Out       Lane 0's sum, ``latency`` cycles after ``closing``.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self.latency = lanes_latency(config)
        sample = In(shape_of(config.sample))
        super().__init__(
            {
                "address": In(index_shape(lane_words(config))),
                "term": In(1),
                "closing": In(1),
                "parking": In(1),
                "odd": In(1),
                "early": sample,
                "late": sample,
                "result": Out(shape_of(transform_of(config).sum)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        operands = self._operands(m)
        address = delayed(m, self.address, name="address")
        term = delayed(m, self.term, self.latency - 1, name="term", reset=True)
        closing = delayed(m, self.closing, self.latency - 1, name="closing", reset=True)
        clearing = closing
        if is_paired(config):
            parking = delayed(m, self.parking, self.latency - 1, name="parking", reset=True)
            clearing = closing | parking

        sums = []
        for lane in range(config.lanes):
            name = f"lane{lane}_bank{{}}" if is_banked(config) else f"lane{lane}"
            table = Rom(name, config.basis.width, lane_table(config, lane))
            word = read_in_banks(m, platform, table, address, bank_words=bank_words(config))
            entry = delayed(m, word, _bank_cycles(config), name=f"entry{lane}")
            product = registered_product(m, entry, operands[lane], name=f"product{lane}")

            total = Signal.like(self.result, name=f"total{lane}")
            grown = total + product
            with m.If(clearing):
                m.d.sync += total.eq(0)
            with m.Elif(term):
                m.d.sync += total.eq(grown)
            if is_paired(config):
                parked = Signal.like(self.result, name=f"parked{lane}", reset_less=True)
                with m.If(parking):
                    m.d.sync += parked.eq(grown)
                sums.append(parked)
            sums.append(grown)

        # The sums leave through a shift register, the lowest order first.
        behind = 0
        for place in reversed(range(sums_at_once(config))):
            leaving = Signal.like(self.result, name=f"leaving{place}", reset_less=True)
            m.d.sync += leaving.eq(Mux(closing, sums[place], behind))
            behind = leaving
        m.d.comb += self.result.eq(behind)
        return m

    def _operands(self, m: Module) -> list[Value]:
        """Each lane's operand: the sum of the mirrored samples, or their difference."""
        config = self._config
        plus = delayed(m, self.early + self.late, name="sum")
        minus = delayed(m, self.early - self.late, name="difference")
        odd = delayed(m, self.odd, Fold.latency + 1, name="odd")
        if is_paired(config):
            kinds = {"all_lanes": Mux(odd, minus, plus)}
        else:
            if config.lanes % 2 == 0:
                odd = 0  # lane 0 always has an even order
            kinds = {"even_lanes": Mux(odd, minus, plus), "odd_lanes": Mux(odd, plus, minus)}

        copies: list[list[Value]] = [[] for _ in range(_operand_copies(config))]
        for name, value in kinds.items():
            operand = delayed(m, value, _bank_cycles(config), name=f"early_{name}")
            for number, registers in enumerate(copies):
                # The copies differ in their first value, so that synthesis does not merge them.
                register = Signal(
                    operand.shape(), name=f"{name}{number}", init=-number, reset_less=True
                )
                m.d.sync += register.eq(operand)
                registers.append(register)
        lanes = range(config.lanes)
        return [copies[lane * len(copies) // config.lanes][lane % len(kinds)] for lane in lanes]

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the tables, the multipliers and the accumulators to a cost estimate."""
        lanes = config.lanes
        total_width = sum_width(config)
        folded_width = config.sample.width + 1
        entry_width = config.basis.width
        # The even lanes share one operand, and the odd lanes another.
        operand_bits = min(lanes, 2) * _operand_copies(config) * folded_width
        entry_bits = lanes * entry_width

        banks = tally.banks(lane_words(config), entry_width, bank_words(config), copies=lanes)
        if banks > 1:
            tally.add(gates=entry_bits * (banks - 1), registers=entry_bits * banks + operand_bits)

        product_width = min(folded_width + entry_width, total_width)
        tally.product(folded_width, entry_width, product_width, copies=lanes)
        inputs_are_in_blocks = tally.multipliers > 0 and tally.family.multiplier.registers > 0
        if not inputs_are_in_blocks:
            tally.add(registers=entry_bits + operand_bits)

        # With an odd count of lanes, the two operands change places from group to group.
        swap_gates = operand_bits if lanes % 2 else 0
        leaving = sums_at_once(config)
        parked = math.ceil(leaving / 2) if is_paired(config) else 0
        tally.add(
            adders=lanes * total_width,
            gates=(leaving - 1) * total_width + swap_gates,
            registers=(lanes + parked + leaving) * total_width,
        )
