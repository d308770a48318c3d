"""The multipliers of the transform, each with its share of the table."""

import math

import numpy as np
from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hermite_model import Config, Format
from hermite_model.fixed.transform import transform_of

from ..fpga.tally import Tally
from ..lib.casts import index_shape, shape_of
from ..lib.pipeline import PRODUCT_LATENCY, delayed, registered_product
from ..lib.rom import BankedRom
from .fold import Fold


def group_count(config: Config) -> int:
    """The count of groups in which a frame's orders are computed, ``lanes`` at a time.

    Lane l of group g takes the order p = g lanes + l.
    """
    return math.ceil(config.order_count / config.lanes)


def lane_words(config: Config) -> int:
    """The words in a lane's table: half a row of H for each group."""
    return group_count(config) * config.half_length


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


def lane_table(config: Config, lane: int) -> list[int]:
    """The words of one lane's ROM: the first half of each of its rows of H.

    Zeros follow if the lane idles in the last group.
    """
    rows = transform_of(config).table[lane :: config.lanes, : config.half_length]
    words: list[int] = np.ravel(rows).tolist()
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
    A group's sums then leave one a cycle, lane 0 first.

    Two registers stand on each side of a multiplier, and one straight after a table, since the
    routes to those blocks are long.

    Members
    -------
    address : In       The term's place in the tables.
    term : In(1)       Add the term at ``address``.
    closing : In(1)    It is the last of its group.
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
                "odd": In(1),
                "early": sample,
                "late": sample,
                "result": Out(shape_of(transform_of(config).sum)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        # With an even count of lanes, lane 0 always has an even order.
        odd = delayed(m, self.odd, Fold.latency + 1, name="odd") if config.lanes % 2 else 0
        plus = delayed(m, self.early + self.late, name="sum")
        minus = delayed(m, self.early - self.late, name="difference")
        extra = _bank_cycles(config)
        operands = [
            delayed(m, Mux(odd, minus, plus), 1 + extra, name="even_lanes"),
            delayed(m, Mux(odd, plus, minus), 1 + extra, name="odd_lanes"),
        ]
        term = delayed(m, self.term, self.latency - 1, name="term", reset=True)
        closing = delayed(m, self.closing, self.latency - 1, name="closing", reset=True)

        # A group's sums leave through a shift register, from the highest lane down to lane 0.
        behind = 0
        for lane in reversed(range(config.lanes)):
            name = f"lane{lane}_bank{{}}" if is_banked(config) else f"lane{lane}"
            rom = BankedRom(name, config.basis.width, lane_table(config, lane), bank_words(config))
            m.submodules[f"table{lane}"] = rom
            m.d.comb += rom.address.eq(self.address)
            entry = delayed(m, rom.data, extra, name=f"entry{lane}")
            product = registered_product(m, entry, operands[lane % 2], name=f"product{lane}")

            total = Signal.like(self.result, name=f"total{lane}")
            with m.If(closing):
                m.d.sync += total.eq(0)
            with m.Elif(term):
                m.d.sync += total.eq(total + product)
            leaving = Signal.like(self.result, name=f"leaving{lane}", reset_less=True)
            m.d.sync += leaving.eq(Mux(closing, total + product, behind))
            behind = leaving
        m.d.comb += self.result.eq(behind)
        return m

    @staticmethod
    def count_logic(tally: Tally, config: Config) -> None:
        """Add the tables, the multipliers and the accumulators to a cost estimate."""
        lanes = config.lanes
        total_width = sum_width(config)
        folded_width = config.sample.width + 1
        entry_width = config.basis.width
        # The even lanes share one operand, and the odd lanes another.
        operand_bits = min(lanes, 2) * folded_width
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
        tally.add(
            adders=lanes * total_width,
            gates=(lanes - 1) * total_width + swap_gates,
            registers=2 * lanes * total_width,
        )
