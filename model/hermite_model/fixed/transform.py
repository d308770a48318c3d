"""Step 2 of the algorithm in fixed point: the forward Hermite transform (eq. 5)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from ..basis.tables import compact_table
from ..config import Config
from ..datapath import EXACT, Datapath, RomFile
from ..errors import InputError
from ..fixedpoint.casts import cast
from ..fixedpoint.formats import Codes, Flags, Format, Rounding
from ..fixedpoint.integers import IntegerMatrix, integers
from ..fixedpoint.values import Node, NodeCast, Value

_BLOCK_PRODUCTS = 1 << 17


def transform(config: Config, samples: Codes, datapath: Datapath = EXACT) -> tuple[Codes, Flags]:
    """Compute c = H y, and flag the frames in which a sum overflowed the coefficients' format."""
    step = transform_of(config, datapath)
    coefficients, outside = step.coefficients(step.sums(samples))
    return coefficients, np.asarray(outside.any(axis=-1))


class Transform:
    """The table H of one configuration and datapath, and its sums.

    ``table`` stands in for the datapath's own, and is not checked.
    """

    def __init__(
        self, config: Config, datapath: Datapath = EXACT, table: Codes | None = None
    ) -> None:
        self._config = config
        self._datapath = datapath
        self.terms = config.half_length if datapath.fold else config.length
        """The count of products in each sum."""
        codes = table_of(config, datapath) if table is None else table
        codes = codes[: config.order_count]
        if datapath.fold:
            signs = _parity_signs(np.arange(len(codes))[:, None])
            late = codes[:, : config.length // 2][:, ::-1] * signs
            codes = np.hstack([codes[:, : self.terms], late])
        self.codes = codes
        """The :attr:`table` in its most compact form, which leaves no room for arithmetic."""
        self._matrix = IntegerMatrix(codes, config.basis.width, config.sample.width)
        self._largest_entry = max(-int(codes.min()), int(codes.max()))
        self.largest_sum = self._matrix.largest_sum
        """A bound on the magnitude of every exact sum, in LSBs of an exact product."""
        fraction = config.sample.fraction + config.basis.fraction
        self.dropped_bits = fraction - config.coefficient.fraction
        """The fraction bits that an exact product has more than a coefficient; maybe under 0."""
        self.is_exact = datapath.product == Node() and datapath.accumulator == Node()
        """Whether no node casts a product or a partial sum."""
        self.sum = Format(True, self._matrix.sum_width, fraction)
        """The format that holds every sum, and every partial sum, that any frame can give."""
        if not self.is_exact:
            self.sum = datapath.accumulator.format or self.empty_stages["accumulator"].output.format

    @cached_property
    def table(self) -> Codes:
        """What each sample is multiplied by. Under ``fold``, its late half mirrors the early."""
        return integers(self.codes, self._config.basis.width)

    def sums(self, samples: Codes) -> Codes:
        """Compute Σ_m H[p,m] y[m] for each order of each frame, in LSBs of :attr:`sum`."""
        if self.is_exact:
            return self.exact_sums(samples)
        frames = samples.reshape(-1, self._config.length)
        sums = integers(np.zeros((len(frames), len(self.codes)), int), self.sum.width)
        for place, stages in self.blocks(frames):
            sums[place] = stages["accumulator"].output.codes[-1]
        return sums.reshape(*samples.shape[:-1], len(self.codes))

    def exact_sums(self, samples: Codes) -> Codes:
        """The sums with no node in their way, in LSBs of an exact product."""
        return self._matrix.times(samples)

    def rounded(self, sums: Codes) -> Codes:
        """Round sums to the coefficients' LSB, without fitting them to that format."""
        fmt = self._config.coefficient
        rounded = Value.of(sums, self.sum).rounded(fmt.fraction, self._config.rounding)
        return integers(rounded.codes, max(rounded.format.width, fmt.width + 1))

    def coefficients(self, sums: Codes) -> tuple[Codes, Flags]:
        """Cast sums as the configuration says, and flag each that was out of range."""
        config = self._config
        return cast(sums, self.sum, config.coefficient, config.rounding, config.overflow)

    def stages(self, samples: Codes, orders: Codes) -> dict[str, NodeCast]:
        """The nodes on the way to some sums, with values in the shape (terms, frames, orders).

        ``orders`` has a row for each frame, or one for all of them.
        """
        config = self._config
        datapath = self._datapath
        entries = self.table.T[: self.terms, orders]
        table = Value(entries, fraction=config.basis.fraction, peak=self._largest_entry)
        terms = Value.of(samples.T[:, :, None], config.sample)
        if datapath.fold:
            signs = Value(_parity_signs(orders), fraction=0, peak=1)
            late = terms[::-1][: self.terms] * signs
            late.codes[config.length // 2 :] = 0  # an odd frame's middle sample stands alone
            terms = terms[: self.terms] + late
        product = datapath.product.cast(table * terms)
        # The sums' bound, in LSBs of a cast product. Rounding can add one LSB to each product.
        exact_sums = replace(product.input, peak=self.largest_sum, codes=np.zeros(0, int))
        rounded_sums = exact_sums.rounded(product.output.fraction, datapath.product.rounding)
        peak = rounded_sums.peak + self.terms
        return {
            "table": Node().cast(table),
            "fold": Node().cast(terms),
            "product": product,
            "accumulator": datapath.accumulator.accumulate(product.output, peak),
        }

    @property
    def empty_stages(self) -> dict[str, NodeCast]:
        """The stages for an empty batch, which still tell each node's format and peak."""
        return self.stages(np.zeros((0, self._config.length), int), np.zeros((1, 1), int))

    def blocks(self, samples: Codes) -> Iterator[tuple[tuple[slice, slice], dict[str, NodeCast]]]:
        """Yield the stages of all sums, a few frames and orders at a time, to save memory.

        Each block comes with the slices of its frames and of its orders.
        """
        orders = np.arange(self._config.order_count)
        width = min(max(_BLOCK_PRODUCTS // self.terms, 1), len(orders))
        height = max(_BLOCK_PRODUCTS // (self.terms * width), 1)
        for row in range(0, len(samples), height):
            rows = slice(row, row + height)
            for column in range(0, len(orders), width):
                columns = slice(column, column + width)
                yield (rows, columns), self.stages(samples[rows], orders[None, columns])


def transform_of(config: Config, datapath: Datapath = EXACT) -> Transform:
    """The :class:`Transform` of a configuration and a datapath, which is made once."""
    # Only these nodes matter, so datapaths that differ in the others share one.
    return _transform_of(
        config,
        table=datapath.table,
        fold=datapath.fold,
        product=datapath.product,
        accumulator=datapath.accumulator,
    )


@lru_cache(maxsize=4)
def _transform_of(
    config: Config, *, table: Rounding | RomFile, fold: bool, product: Node, accumulator: Node
) -> Transform:
    datapath = Datapath(table=table, fold=fold, product=product, accumulator=accumulator)
    return Transform(config, datapath)


def table_of(config: Config, datapath: Datapath) -> Codes:
    """The codes of H[p, m] that a datapath holds."""
    if isinstance(datapath.table, RomFile):
        return _rom_table(config, datapath.table)
    table = compact_table(
        config.length, config.basis, config.scale, inverse=False, rounding=datapath.table
    )
    if table.max() > config.basis.max_code or table.min() < config.basis.min_code:
        raise InputError(f"table: rounded by {datapath.table}, it does not fit {config.basis}")
    return table


@lru_cache(maxsize=2)
def _rom_table(config: Config, rom: RomFile) -> Codes:
    return rom.table(config)


def _parity_signs(orders: Codes) -> Codes:
    """The sign (−1)^p by which each order's function is mirrored."""
    return 1 - 2 * (orders % 2)
