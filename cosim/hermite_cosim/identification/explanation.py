"""Both stages of the search, and what they found in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hermite_hdl.lib.rom import hex_lines
from hermite_model import Config, Datapath, Overflow, Rounding
from hermite_model.basis.tables import rounded_table
from hermite_model.datapath import CAST_NODES, RomFile
from hermite_model.datapath.rom import NOT_STORED, name_wrong_entries, wrong_entries
from hermite_model.errors import counted
from hermite_model.fixed.kappa import kappa_fault, true_kappa
from hermite_model.fixed.nodes.events import empty_stages
from hermite_model.fixedpoint.formats import Codes
from hermite_model.fixedpoint.values import NodeCast

from .coefficients import CONFIG_KEYS, CoefficientSearch, MeasuredTable
from .descent import Guess
from .evidence import Evidence
from .threshold import ThresholdSearch

_ROUNDED = {
    Rounding.FLOOR: "rounded down",
    Rounding.CEILING: "rounded up",
    Rounding.TOWARD_ZERO: "cut toward zero",
    Rounding.HALF_UP: "rounded to nearest (ties up)",
    Rounding.HALF_EVEN: "rounded to nearest (ties to even)",
    Rounding.HALF_AWAY: "rounded to nearest (ties away from zero)",
}
_FITTED = {
    Overflow.WRAP: "wraps",
    Overflow.SATURATE: "saturates",
    Overflow.SYMMETRIC: "saturates symmetrically",
}
_SUBJECTS = {
    "product": "each product",
    "accumulator": "the sum after each addition",
    "square": "each square",
    "energy": "the sum of squares after each addition",
    "reciprocal": "the constant 1 / (M (M-1))",
    "ratio": "the count of gaps over M (M-1)",
    "variance": "the variance",
}
_LISTED_ADDRESSES = 8


@dataclass(frozen=True)
class Explanation:
    """The best guess for each stage, and whether that explains all of the evidence."""

    config: Config
    for_coefficients: Guess = field(default_factory=dict)
    for_threshold: Guess = field(default_factory=dict)
    explains_coefficients: bool = True
    explains_threshold: bool = True
    threshold_was_fitted: bool = False
    """Whether the design shows anything of T, and that is explained."""

    def improved(self, evidence: Evidence, rng: np.random.Generator, effort: int) -> "Explanation":
        """Search on from these guesses, until they fit the evidence or the effort is spent."""
        search = CoefficientSearch(self.config, evidence, rng, effort)
        for_coefficients, explains_coefficients = search.run(self.for_coefficients)
        is_new = for_coefficients != self.for_coefficients
        has_measured_table = isinstance(for_coefficients.get("table"), MeasuredTable)
        if explains_coefficients and is_new and has_measured_table:
            for_coefficients = search.with_true_entries(for_coefficients)

        for_threshold = self.for_threshold
        # More evidence cannot make a guess fit where none did.
        explains_threshold = explains_coefficients and self.explains_threshold
        shows_threshold = "threshold" in evidence.words or "detected" in evidence.words
        if explains_threshold and shows_threshold:
            second_search = ThresholdSearch(self.config, evidence, rng, effort)
            for_threshold, explains_threshold = second_search.run(for_threshold)
        return Explanation(
            config=self.config,
            for_coefficients=for_coefficients,
            for_threshold=for_threshold,
            explains_coefficients=explains_coefficients,
            explains_threshold=explains_threshold,
            threshold_was_fitted=explains_threshold and shows_threshold,
        )

    @property
    def is_whole(self) -> bool:
        """Whether a datapath alone accounts for the evidence."""
        return self.explains_threshold and not (self.faults or self.settings)

    @property
    def faults(self) -> list[str]:
        """The findings that explain the outputs and yet are bugs, which no datapath may state."""
        if not self.explains_coefficients:
            return []
        faults = []
        table = self._measured_table
        if table is not None:
            wrong = wrong_entries(self.config, table)
            if wrong.any():
                faults.append(f"the table is wrong: {self._name_wrong(table, wrong)}")
        if self.explains_threshold and "kappa" in self.for_threshold:
            fault = kappa_fault(self.config, self.for_threshold["kappa"])
            if fault:
                faults.append(f"kappa is wrong: {fault}")
        return faults

    @property
    def settings(self) -> dict[str, str]:
        """The keys of the configuration that the design does not follow, with its own values."""
        return {
            key: str(self.for_coefficients[key])
            for key in CONFIG_KEYS
            if key in self.for_coefficients
        }

    def datapath(self, rom_name: str = "table.mem") -> Datapath:
        """The nodes of the stages that are explained, without any that are faults."""
        if not self.explains_coefficients:
            return Datapath()
        config = self.config
        nodes = {
            name: value for name, value in self.for_coefficients.items() if name not in CONFIG_KEYS
        }
        table = self._measured_table
        if table is not None:
            nodes["table"] = None
            if not wrong_entries(config, table).any():
                text = hex_lines(table.ravel().tolist(), config.basis.width)
                nodes["table"] = RomFile(rom_name, text)
        if self.explains_threshold:
            nodes |= self.for_threshold
        # A guess has κ's code, and a datapath the rounding that gives it.
        kappa = nodes.pop("kappa", None)
        if kappa is not None and not kappa_fault(config, kappa):
            nodes["kappa"] = Rounding.FLOOR if kappa < true_kappa(config) else Rounding.CEILING
        return Datapath(**nodes)

    def findings(self) -> Iterator[str]:
        """Each node of the datapath, as a clause."""
        datapath = self.datapath()
        stages = empty_stages(self.config, datapath)
        for name, value in datapath.nodes().items():
            if name in CAST_NODES:
                yield f"{_SUBJECTS[name]} {_cast(stages[name])}"
            elif isinstance(value, RomFile):
                yield self._own_table()
            elif name == "fold":
                yield "mirrored samples are added or subtracted before they are multiplied"
            elif name == "compare":
                yield "a coefficient that equals T is detected"
            else:
                subject = {"table": "the table", "threshold": "T"}.get(name, name)
                yield f"{subject} is {_ROUNDED[value]}"

    @property
    def _measured_table(self) -> Codes | None:
        table = self.for_coefficients.get("table")
        return table.codes if isinstance(table, MeasuredTable) else None

    @property
    def _addresses(self) -> Codes:
        """The address of each entry in the design's ROM, which holds the table order by order.

        An entry is ``NOT_STORED`` if the design folds it away, or leaves its order out.
        """
        addresses = _rom_addresses(self.config, folded="fold" in self.for_coefficients)
        addresses[self.config.order_count :] = NOT_STORED
        return addresses

    def _name_wrong(self, table: Codes, wrong: Codes) -> str:
        """Name the wrong entries of a table by their addresses."""
        addresses = self._addresses
        is_mirrored = (wrong == wrong[:, ::-1]).all()
        if is_mirrored and wrong[:, : self.config.length // 2].any():
            # Outputs cannot tell exact folding from a whole table in which each error has a mirror.
            addresses = _rom_addresses(self.config, folded=True)
        is_stored = addresses != NOT_STORED
        layout = "by order" if is_stored[0].all() else "folded, by order"
        return f"{layout}, {name_wrong_entries(self.config, table, wrong & is_stored, addresses)}"

    def _own_table(self) -> str:
        """Describe a measured table by the rounding that it is nearest to."""
        config = self.config
        addresses = self._addresses
        exceptions = {}
        for mode in (Rounding.HALF_EVEN, Rounding.TOWARD_ZERO, Rounding.FLOOR, Rounding.CEILING):
            table = rounded_table(config.length, config.basis, config.scale, rounding=mode)
            differs = (table != self._measured_table) & (addresses != NOT_STORED)
            exceptions[mode] = addresses[differs].tolist()
        nearest = min(exceptions, key=lambda mode: len(exceptions[mode]))
        places = exceptions[nearest]
        if len(places) > _LISTED_ADDRESSES:
            return "the table is the design's own, with every word within one LSB"
        rounded = "rounded to nearest" if nearest.to_nearest else _ROUNDED[nearest]
        listed = ", ".join(map(str, places))
        return (
            f"the table is {rounded}, but for {counted(len(places), 'word')} "
            f"within one LSB of the true value (by order, at address {listed})"
        )


def _rom_addresses(config: Config, *, folded: bool) -> Codes:
    """The address of each entry in a ROM of every order, which if folded has half of each row."""
    places = np.arange(config.length)
    stored = config.half_length if folded else config.length
    return np.where(places < stored, places[:, None] * stored + places, NOT_STORED)


def _cast(stage: NodeCast) -> str:
    """Say what a node does to its values, as the end of a clause."""
    node = stage.node
    assert node.format
    clauses = []
    if node.rounds(stage.input):
        bits = counted(node.format.fraction, "fraction bit")
        clauses.append(f"is {_ROUNDED[node.rounding]} to {bits}")
    if not node.holds(stage.input):
        clauses.append(f"{_FITTED[node.overflow]} in {node.format}")
    return ", and ".join(clauses) or f"is kept in {node.format}"
