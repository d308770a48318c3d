"""Frames on which a design may be wrong, where a proof does not close.

The solver gives numbers for landmarks, such as one sum or the energy. Those need not be reached by
any frame, so a frame is made for them, and only its simulation counts.
"""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from hermite_model import FixedModel
from hermite_model.fixedpoint.integers import integers

from ..stimulus.values.energies import EnergySearch, Goal
from ..stimulus.values.exact_sums import samples_for_datapath_sum
from ..stimulus.values.threshold_chain import ThresholdChain
from .casts import lsb_of
from .findings import Frame
from .integers.evaluation import Evaluation, cone
from .integers.polynomials import Atom, Level, Term, Value, atoms_of, bounds, has_level, lone_atom
from .integers.questions import Bounds
from .integers.solver import Solver
from .reference import FrameReference, Threshold

_ORDINARY_FRAMES = 24
_MOST_CONDITIONS = 24
_SHARES = [Fraction(share) for share in ("1", "7/8", "5/8", "3/8", "1/8", "1/64", "1/1024")]
"""A landmark's extremes are hard to reach, so the solver is also kept to shares of its range."""


class Suspects:
    """Finds frames that make a word differ from the reference, or that do something rare."""

    def __init__(
        self,
        model: FixedModel,
        frames: list[FrameReference],
        thresholds: Mapping[int, Threshold],
        solver: Solver,
    ) -> None:
        self._model = model
        self._solver = solver
        self._rng = np.random.default_rng(0)
        self._makers = [
            _FrameMaker(model, frame, thresholds.get(number), self._rng)
            for number, frame in enumerate(frames)
        ]

    def frames(
        self, value: Value, difference: Value, level: Level, conditions: list[Value]
    ) -> Iterator[tuple[Frame, ...]]:
        """Yield the suspects for a design's ``value``, which is ``difference`` off the reference.

        The solver starts from the landmarks up to ``level``. ``conditions`` are the design's bits.
        """
        for goal in self._rare(value, conditions):
            yield from self._reaching(goal, Level.THRESHOLD)
        yield from self._reaching(difference, level)

    def _rare(self, value: Value, conditions: list[Value]) -> list[Value]:
        """The bits behind a value that no ordinary frame changes, less their usual numbers."""
        behind = set(cone([value], has_level))
        numbers: dict[Atom, list[int]] = {}
        for maker in self._makers:
            for _ in range(_ORDINARY_FRAMES):
                for atom, number in maker.variables(maker.ordinary()).items():
                    numbers.setdefault(atom, []).append(number)

        def given(atom: Atom) -> list[int] | None:
            return [0] * _ORDINARY_FRAMES if atom.level is Level.UNKNOWN else numbers.get(atom)

        ordinary = Evaluation(_ORDINARY_FRAMES, given)
        rare = []
        for bit in conditions:
            atoms = atoms_of(bit)
            if atoms and behind.issuperset(atoms) and not all(map(has_level, atoms)):
                seen = set(ordinary.of(bit))
                if len(seen) == 1:
                    rare.append(bit - seen.pop())
        return list(dict.fromkeys(rare))[:_MOST_CONDITIONS]

    def _reaching(self, goal: Value, level: Level) -> Iterator[tuple[Frame, ...]]:
        """Yield frames that are made to give a value other than 0."""

        def is_free(atom: Atom) -> bool:
            is_steered = any(atom in maker.steered for maker in self._makers)
            return is_steered and atom.level is not None and atom.level <= level

        for share in _SHARES:
            numbers = self._solver.ask(goal, is_free, partial(self._range, share)).numbers
            if not numbers and share == 1:
                return
            made = [maker.frames(numbers) for maker in self._makers]
            # A frame of which the solver says nothing is a copy of the other.
            made = [frames or max(made, key=len) for frames in made]
            yield from zip(*made, strict=False)

    def _range(self, share: Fraction, atom: Atom) -> Bounds:
        low, high = bounds(atom.term)
        maker = next((each for each in self._makers if atom in each.steered), None)
        if maker is None or share == 1:
            return low, high
        least, most = maker.range(atom, share)
        return (max(low, least), min(high, most)) if least <= high and low <= most else (low, high)


class _FrameMaker:
    """Makes frames in which some of one frame's landmarks have given numbers."""

    def __init__(
        self,
        model: FixedModel,
        reference: FrameReference,
        threshold: Threshold | None,
        rng: np.random.Generator,
    ) -> None:
        self._model = model
        self._config = model.config
        self._reference = reference
        self._threshold = threshold or Threshold(0, 0, 0)
        self._rng = rng
        self._chain = ThresholdChain(model)
        self._few_gaps = max(model.config.length // 4, 1)
        self._root_bits = sorted(atoms_of(self._threshold.root))
        """The root's bits, the highest first."""
        values = [*(total.codes for total in reference.sums), *reference.coefficients]
        values += [reference.gaps, reference.energy.codes, self._threshold.sigma]
        atoms = map(lone_atom, [*values, self._threshold.level])
        self.steered = {*filter(None, atoms), *self._root_bits}
        """The landmarks that a frame can be made for."""

    @cached_property
    def _energies(self) -> EnergySearch:
        return EnergySearch(self._model, self._chain.energy_fraction, self._rng)

    def range(self, atom: Atom, share: Fraction) -> Bounds:
        """The numbers of a landmark that frames reach well at that share of full scale."""
        low, high = bounds(atom.term)
        energy = self._reference.energy.codes
        if atom.level is Level.GAPS:
            return 1, self._few_gaps
        if atom in self._root_bits:
            is_too_high = share * (2 << self._root_bits.index(atom)) <= 1
            return (0, 0) if is_too_high else (0, 1)
        if isinstance(energy, Term) and atom == lone_atom(energy):
            loudest = int(self._energies.loudest(self._few_gaps)) // energy.scale
            most = max(int(loudest * share**2), 4 * self._energies.faintest // energy.scale)
            return most // 4, most
        return int(low * share), int(high * share)

    def ordinary(self) -> Frame:
        """A random frame of any loudness, with some gaps if it can have any."""
        config, rng = self._config, self._rng
        fmt = config.sample
        codes = rng.integers(fmt.min_code, fmt.max_code, config.length, endpoint=True)
        codes >>= rng.integers(max(fmt.width // 2, 1))
        share = 0 if self._reference.gaps == 0 else rng.random() / 2
        return Frame(codes.tolist(), (rng.random(config.length) < share).tolist())

    def variables(self, frame: Frame) -> dict[Atom, int]:
        """The numbers that the reference's variables have in a frame."""
        values = [*self._reference.pins, *self._reference.missing]
        pairs = zip(map(lone_atom, values), [*frame.samples, *frame.missing], strict=True)
        return {atom: int(number) for atom, number in pairs if atom}

    def frames(self, numbers: Mapping[Atom, int]) -> list[Frame]:
        """Frames for those of these numbers that are this frame's."""

        def given(value: Value) -> int | None:
            atom = lone_atom(value)
            if isinstance(value, int) or atom is None or atom not in numbers:
                return None
            return numbers[atom] * value.scale + value.offset

        return [*self._with_samples(given), *self._with_sum(given), *self._with_energy(given)]

    def _with_samples(self, given: Callable[[Value], int | None]) -> Iterator[Frame]:
        pins = [given(pin) for pin in self._reference.pins]
        gaps = [given(gap) for gap in self._reference.missing]
        if any(each is not None for each in pins + gaps):
            other = self.ordinary()
            yield Frame(
                [own if pin is None else pin for pin, own in zip(pins, other.samples, strict=True)],
                [bool(gap) for gap in gaps],
            )

    def _with_sum(self, given: Callable[[Value], int | None]) -> Iterator[Frame]:
        """Frames in which the largest of the given sums, or of the coefficients, is hit."""
        config, reference = self._config, self._reference
        wanted = {}
        for order, total in enumerate(reference.sums):
            if (codes := given(reference.coefficients[order])) is not None:
                wanted[order] = codes * lsb_of(config.coefficient)
            if (codes := given(total.codes)) is not None:
                wanted[order] = codes * total.unit
        if not wanted:
            return
        order = max(wanted, key=lambda each: abs(wanted[each]))
        total_codes = wanted[order] // (lsb_of(config.sample) * lsb_of(config.basis))
        nothing = integers(np.zeros(config.length, int), config.sample.width)
        for _ in range(2):
            samples = samples_for_datapath_sum(
                self._model, nothing, self._rng, order=order, total=total_codes, free=nothing == 0
            )
            yield Frame([int(each) for each in samples], [False] * config.length)

    def _with_energy(self, given: Callable[[Value], int | None]) -> Iterator[Frame]:
        """Frames with the given count of gaps, and the given energy, root, σ or T."""
        reference, length = self._reference, self._config.length
        count, energy = given(reference.gaps), given(reference.energy.codes)
        sigmas = self._sigmas(given)
        if energy is None and sigmas is None:
            if count is not None:
                missing = self._rng.permutation(length) < count
                yield self.ordinary()._replace(missing=missing.tolist())
            return
        coefficients = {order: given(each) for order, each in enumerate(reference.coefficients)}
        order = next((order for order, code in coefficients.items() if code is not None), None)
        code = None if order is None else coefficients[order]
        goals = []
        for gaps in sorted({1, self._few_gaps, length // 2}) if count is None else [count]:
            if energy is not None:
                least = most = energy
            else:
                assert sigmas
                least, most = self._chain.energies_of(*sigmas, gaps)
            if gaps < length and 0 < least <= self._energies.loudest(gaps):
                most = max(least, most)
                goals.append(Goal(gaps=gaps, least=least, most=most, coefficient=code, order=order))
        if goals:
            batch = self._energies.frames(goals)
            yield from map(Frame, batch.samples.tolist(), batch.missing.tolist())

    def _sigmas(self, given: Callable[[Value], int | None]) -> tuple[int, int] | None:
        """The least and the most σ that the given root, σ or T allows."""
        threshold = self._threshold
        bits = [given(atom.term) for atom in self._root_bits]
        if any(bit is not None for bit in bits):
            root = 0
            for bit in bits:
                root = 2 * root + (bit or 0)
            sigma = (root + 1) // 2 if self._model.datapath.sigma.to_nearest else root
            return sigma, sigma
        if (named := given(threshold.sigma)) is not None:
            return named, named
        if (level := given(threshold.level)) is not None:
            least = self._chain.least_sigma(level)
            return least, max(self._chain.least_sigma(level + 1) - 1, least)
        return None
