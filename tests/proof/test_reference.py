"""The proof's reference, with every bound that it records, against the fixed model."""

from itertools import pairwise, product

import numpy as np
import pytest

from hermite_cosim.design.ports import standard_ports
from hermite_cosim.proof.cases import Case, CaseSplitter
from hermite_cosim.proof.effort import Effort
from hermite_cosim.proof.integers.algebra import Algebra
from hermite_cosim.proof.integers.evaluation import Evaluation
from hermite_cosim.proof.integers.polynomials import Term, atoms_of, bounds
from hermite_cosim.proof.integers.solver import Solver
from hermite_cosim.proof.landmarks import Landmarks
from hermite_cosim.proof.reference import FrameReference
from hermite_cosim.stimulus.source import FrameSource
from hermite_cosim.stimulus.values.crosses import ValueCrosses
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, Datapath, FixedModel, Rounding
from hermite_model.fixed.sigma import variance
from hermite_model.fixed.transform import transform_of
from random_datapaths import OVERFLOWS, ROUNDINGS, Design

CONFIGS = {
    **{
        f"{rounding}, {overflow}": Config(
            length=6, coefficient="Q2.14", rounding=rounding, overflow=overflow
        )
        for rounding, overflow in zip(ROUNDINGS, 2 * OVERFLOWS, strict=True)
    },
    "default formats": Config(length=8),
    "noise": Config(length=7, noise_rms=0.01),
    "low orders": Config(length=9, highest_order=3, noise_rms=0.001),
    "uniform grid": Config(length=8, grid="uniform"),
    "low orders on the uniform grid": Config(length=8, grid="uniform", highest_order=2),
    "runtime threshold": Config(length=6, runtime_threshold=True),
    "sigma saturates": Config(length=6, sigma="UQ0.16"),
    "narrow words": Config(length=5, sample="Q2.3", basis=6, coefficient="Q3.4"),
}
LONG = pytest.mark.long
FEW = 40
"""The frames of each cross in a quick test, which leaves out those that take long to find."""


class Frames:
    """Frames as codes, with junk in their gaps, and what the fixed model makes of them."""

    def __init__(self, model, samples, missing):
        self.model, self.samples, self.missing = model, samples, missing
        self.gaps = missing.sum(axis=1)
        self.result = model.detect_codes(np.where(missing, 0, samples), missing)

    @classmethod
    def corners(cls, model, most, *, has_gaps=True):
        """At most that many frames of each cross, and those with the most energy."""
        config, hardware = model.config, Hardware(model.config)
        crosses = ValueCrosses(FrameSource(hardware, standard_ports(hardware), 1, model.datapath))
        groups = [crosses.extremes(), crosses.orders_and_samples()]
        if most > FEW:
            groups += [crosses.roundings(), crosses.bit_patterns(), crosses.thresholds()]
        batches = [cross.take(most, most) for group in groups for cross in group if cross.size]
        rng = np.random.default_rng(0)
        parts = [(batch.samples, batch.missing) for batch in batches]
        parts += [loudest(model, gaps, rng) for gaps in range(config.length + 1)]
        samples, missing = (np.concatenate(each) for each in zip(*parts, strict=True))
        junk = rng.integers(config.sample.min_code, config.sample.max_code + 1, samples.shape)
        return cls(model, np.where(missing, junk, samples).astype(np.int64), missing & has_gaps)

    def where(self, flags):
        return Frames(self.model, self.samples[flags], self.missing[flags])

    def saturate(self):
        """For each frame, whether the root of σ² is past σ's range before any rounding up."""
        config = self.model.config
        squares = variance(config, self.result.energy_terms, self.gaps, self.model.datapath)
        return squares.root(config.sigma.fraction, Rounding.FLOOR) > config.sigma.max_code


def loudest(model, gaps, rng):
    """Full-scale frames with that many gaps: of many that climb toward more energy, the best."""
    config = model.config
    table = transform_of(config, model.datapath).table.astype(float)
    missing = rng.random((300, config.length)).argsort(axis=1) < gaps
    leaning = rng.normal(size=missing.shape) - np.linspace(0, 4, len(missing))[:, None]
    for _ in range(4):
        samples = np.where(leaning > 0, config.sample.max_code, config.sample.min_code) * ~missing
        leaning = samples @ table.T @ table
    best = (samples * leaning).sum(axis=1).argsort()[-2:]
    lightest = (table**2).sum(axis=0).argsort().argsort() < gaps
    lowest = np.full(config.length, config.sample.min_code)
    return np.vstack([samples[best], lowest]), np.vstack([missing[best], lightest])


class Reference:
    def __init__(self, model, *, has_gaps=True):
        self.algebra = Algebra(Effort(10**12))
        landmarks = Landmarks(self.algebra, Solver(self.algebra.effort))
        self.frame = FrameReference(model, self.algebra, landmarks, has_gaps=has_gaps)
        self.splitter = CaseSplitter([self.frame], self.algebra, translation=None)
        self._outer_bounds = self._all_bounds()

    def _all_bounds(self):
        return {body: (body.low, body.high) for body in self.algebra._bodies.values()}

    def evaluation(self, frames):
        variables = self.frame.pins + self.frame.missing
        columns = frames.samples.T.tolist() + frames.missing.T.astype(int).tolist()
        given = {
            atom: column
            for variable, column in zip(variables, columns, strict=True)
            for atom in atoms_of(variable)
        }
        return Evaluation(len(frames.samples), given.get)

    def assert_results(self, frames, case):
        frame, result, of = self.frame, frames.result, self.evaluation(frames).of
        orders = range(len(frame.coefficients))
        assert [of(each) for each in frame.coefficients] == result.raw("coefficients").T.tolist()
        assert of(frame.overflow) == result.overflow.tolist()
        with self.splitter.assuming((case,), 0) as thresholds:
            level = thresholds[0].level
            assert of(thresholds[0].sigma) == result.raw("sigma").tolist(), case
            assert of(level) == result.raw("threshold").tolist(), case
            detected = [of(frame.detected(order, level)) for order in orders]
            assert detected == result.detected.T.tolist(), case
            for body, (low, high) in self._all_bounds().items():
                if case == Case() or self._outer_bounds.get(body) != (low, high):
                    numbers = of(Term(1, body, 0))
                    assert low <= min(numbers) <= max(numbers) <= high, case
        assert self._all_bounds().items() >= self._outer_bounds.items()

    def assert_cases(self, frames, ranges):
        """Returns the values of ``saturates`` that were tried."""
        tried = set()
        flags = frames.saturate()
        for gaps, saturates in product(ranges, (None, False, True)):
            is_of_case = np.isin(frames.gaps, gaps)
            if saturates is not None:
                is_of_case &= (flags == saturates) & flags[is_of_case].any()
            if is_of_case.any():
                self.assert_results(frames.where(is_of_case), Case(gaps, saturates))
                tried.add(saturates)
        return tried


def assert_same_as_model(model, most):
    frames, reference = Frames.corners(model, most), Reference(model)
    reference.assert_results(frames, Case())
    length = model.config.length
    edges = [0, 1, length // 2, length + 1] if most == FEW else range(length + 2)
    ranges = [range(*pair) for pair in pairwise(edges)]
    if most > FEW:
        ranges += [range(length + 1), range(1, length + 1), range(length), range(1, 3)]
    return reference.assert_cases(frames, ranges)


@pytest.mark.parametrize("most", [FEW, pytest.param(200, marks=LONG)])
@pytest.mark.parametrize("name", CONFIGS)
def test_reference_of_a_configuration_is_the_fixed_model_in_every_case(name, most):
    tried = assert_same_as_model(FixedModel(CONFIGS[name]), most)
    assert name != "sigma saturates" or tried == {None, False, True}


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_reference_rounds_ties_as_the_fixed_model_does(rounding):
    """With words this narrow, random frames meet ties in every cast."""
    config = CONFIGS["narrow words"].replace(rounding=rounding, sigma="UQ2.2", kappa="UQ3.1")
    modes = {"rounding": rounding}
    model = FixedModel(config, Datapath(sigma=modes, threshold=modes))
    rng = np.random.default_rng(0)
    samples = rng.integers(-16, 16, (400, config.length)) >> rng.integers(3, size=(400, 1))
    frames = Frames(model, samples, rng.random(samples.shape) < 0.3)
    Reference(model).assert_results(frames, Case())


@pytest.mark.parametrize(
    ("seed", "length", "most"),
    [
        *((seed, 5 + seed % 2, FEW) for seed in range(6)),
        *(pytest.param(seed, 8 + seed % 2, 100, marks=LONG) for seed in range(6, 28)),
    ],
)
def test_reference_of_a_random_datapath_is_the_fixed_model_in_every_case(seed, length, most):
    design = Design.random(seed, length)
    assert_same_as_model(FixedModel(design.config, Datapath(**design.nodes)), most)


@pytest.mark.parametrize("name", ["default formats", "noise", "low orders"])
def test_reference_without_a_port_for_gaps_is_the_fixed_model(name):
    model = FixedModel(CONFIGS[name])
    frames = Frames.corners(model, FEW, has_gaps=False)
    Reference(model, has_gaps=False).assert_results(frames, Case())


@pytest.mark.parametrize("rounding", ["floor", "ceiling"])
@pytest.mark.parametrize("node", ["coefficient", "product", "accumulator", "square"])
def test_bound_on_the_energy_allows_for_a_coarse_rounding(node, rounding):
    config = Config(length=4, sample="Q1.1", basis=8, coefficient="Q6.6", rounding=rounding)
    if node == "coefficient":
        model = FixedModel(config.replace(coefficient="Q6.0"))
    else:
        fmt = "UQ12.0" if node == "square" else "Q6.0"
        model = FixedModel(config, Datapath(**{node: {"format": fmt, "rounding": rounding}}))
    gap = 2
    samples = np.array(list(product(range(-2, gap + 1), repeat=config.length)))
    frames, reference = Frames(model, np.minimum(samples, 1), samples == gap), Reference(model)
    reference.assert_results(frames, Case())
    reference.assert_cases(frames, [range(count, count + 1) for count in range(config.length + 1)])


def test_frames_come_near_enough_to_the_bound_on_the_energy_to_test_it():
    model = FixedModel(CONFIGS["low orders on the uniform grid"])
    frames, reference = Frames.corners(model, FEW), Reference(model)
    of = reference.evaluation(frames).of
    energy = reference.frame.energy.codes
    assert max(of(energy)) == bounds(energy)[1]
    with reference.algebra.scope():
        numerator, _ = reference.frame.radicand()
        assert max(of(numerator)) == bounds(numerator)[1]
