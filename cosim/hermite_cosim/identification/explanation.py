"""Both stages of the search, and what they found in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hermite_hdl.lib.rom import hex_lines
from hermite_model import Config, Datapath, Overflow, Rounding
from hermite_model.basis.tables import rounded_table
from hermite_model.datapath import CAST_NODES, RomFile
from hermite_model.datapath.rom import name_wrong_entries, wrong_entries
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
        first, fits = search.run(self.for_coefficients)
        if (
            fits
            and first != self.for_coefficients
            and isinstance(first.get("table"), MeasuredTable)
        ):
            first = search.acquitted(first)
        # More evidence cannot make a guess fit where none did.
        second, follows = self.for_threshold, fits and self.explains_threshold
        shown = bool(evidence.words.keys() & {"threshold", "detected"})
        if follows and shown:
            second, follows = ThresholdSearch(self.config, evidence, rng, effort).run(second)
        return Explanation(self.config, first, second, fits, follows, follows and shown)

    @property
    def is_whole(self) -> bool:
        """Whether a datapath alone accounts for the evidence."""
        return self.explains_threshold and not (self.faults or self.settings)

    @property
    def faults(self) -> list[str]:
        """What explains the outputs, and yet is wrong: no datapath may say so."""
        faults, config = [], self.config
        if not self.explains_coefficients:
            return []
        if (table := self._measured) is not None and (wrong := wrong_entries(config, table)).any():
            faults.append(f"the table is wrong: {self._name_wrong(table, wrong)}")
        code = self.for_threshold.get("kappa") if self.explains_threshold else None
        if code is not None and (fault := kappa_fault(config, code)):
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
        nodes = {n: v for n, v in self.for_coefficients.items() if n not in CONFIG_KEYS}
        if (table := self._measured) is not None:
            text = hex_lines(table.ravel().tolist(), self.config.basis.width)
            nodes["table"] = (
                None if wrong_entries(self.config, table).any() else RomFile(rom_name, text)
            )
        nodes |= self.for_threshold if self.explains_threshold else {}
        if (code := nodes.pop("kappa", None)) is not None and not kappa_fault(self.config, code):
            nodes["kappa"] = Rounding.FLOOR if code < true_kappa(self.config) else Rounding.CEILING
        return Datapath(**nodes) if self.explains_coefficients else Datapath()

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
    def _measured(self) -> Codes | None:
        table = self.for_coefficients.get("table")
        return table.codes if isinstance(table, MeasuredTable) else None

    @property
    def _addresses(self) -> Codes:
        """By order, and -1 where a design has no word, since it folds or leaves out the order."""
        length = self.config.length
        stored = self.config.half_length if "fold" in self.for_coefficients else length
        addresses = np.arange(length)[:, None] * stored + np.arange(length)
        addresses[self.config.order_count :] = -1
        return np.where(np.arange(length) < stored, addresses, -1)

    def _name_wrong(self, table: Codes, wrong: Codes) -> str:
        length, addresses = self.config.length, self._addresses
        if (wrong == wrong[:, ::-1]).all() and wrong[:, : length // 2].any():
            # Outputs cannot tell exact folding from a whole table in which each error has a mirror.
            half = np.arange(length)[:, None] * self.config.half_length + np.arange(length)
            addresses = np.where(np.arange(length) < self.config.half_length, half, -1)
        folded = "folded, " * bool((addresses[0] < 0).any())
        text = name_wrong_entries(self.config, table, wrong & (addresses >= 0), addresses)
        return f"{folded}by order, {text}"

    def _own_table(self) -> str:
        config, addresses = self.config, self._addresses
        modes = Rounding.HALF_EVEN, Rounding.TOWARD_ZERO, Rounding.FLOOR, Rounding.CEILING
        tables = {
            m: rounded_table(config.length, config.basis, config.scale, rounding=m) for m in modes
        }
        odd = {m: addresses[(t != self._measured) & (addresses >= 0)] for m, t in tables.items()}
        mode = min(modes, key=lambda mode: len(odd[mode]))
        if len(odd[mode]) > _LISTED_ADDRESSES:
            return "the table is the design's own, with every word within one LSB"
        rounded = "rounded to nearest" if mode.to_nearest else _ROUNDED[mode]
        places = ", ".join(map(str, odd[mode].tolist()))
        return (
            f"the table is {rounded}, but for {counted(len(odd[mode]), 'word')} "
            f"within one LSB of the true value (by order, at address {places})"
        )


def _cast(stage: NodeCast) -> str:
    node, value, _ = stage
    assert node.format
    bits = counted(node.format.fraction, "fraction bit")
    clauses = [f"is {_ROUNDED[node.rounding]} to {bits}"] * node.rounds(value)
    clauses += [f"{_FITTED[node.overflow]} in {node.format}"] * (not node.holds(value))
    return ", and ".join(clauses) or f"is kept in {node.format}"
