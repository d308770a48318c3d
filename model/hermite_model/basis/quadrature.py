"""The nodes, the weights and the functions at them, to more digits than any format has."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction

from ..fixedpoint.integers import DIGITS, PI
from .functions import hermite_basis


@dataclass(frozen=True)
class QuadratureNode:
    """One root t of H_M, with its weight and ψ_0(t) … ψ_(M−1)(t), each good to over 30 digits."""

    time: Decimal
    weight: Decimal
    functions: list[Decimal]


def precise_nodes(length: int, estimates: Iterable[float]) -> Iterator[QuadratureNode]:
    """Refine roots of H_M that are known in float64."""
    with localcontext(DIGITS):
        # The two factors of ψ_p = √(2/p) t ψ_(p−1) − √((p−1)/p) ψ_(p−2), for each order.
        orders = range(1, length + 1)
        steps = [((Decimal(2) / p).sqrt(), (Decimal(p - 1) / p).sqrt()) for p in orders]

    def polynomials(t: Decimal) -> list[Decimal]:
        """Evaluate ψ_0 … ψ_M at t, each divided by ψ_0."""
        before, now = Decimal(0), Decimal(1)
        values = [now]
        for gain, decay in steps:
            before, now = now, gain * t * now - decay * before
            values.append(now)
        return values

    for estimate in estimates:
        with localcontext(DIGITS):
            t = Decimal(estimate)
            *_, before, last = polynomials(t)
            # ψ_M'' vanishes at a root, so this one Newton step triples the node's 14 digits.
            t -= last / (Decimal(2 * length).sqrt() * before - t * last)
            first = (-t * t / 2).exp() / PI.sqrt().sqrt()
            functions = [first * value for value in polynomials(t)[:length]]
            weight = 1 / (length * functions[-1] ** 2)
            node = QuadratureNode(time=t, weight=weight, functions=functions)
        yield node


def nodes_and_weights(
    length: int, scale: float | None = None
) -> tuple[list[Fraction], list[Fraction]]:
    """Every node t_m and weight w_m, at the roots of H_M or on the uniform grid of ``scale``."""
    if scale:
        times = [Fraction(2 * m + 1 - length, 2) / Fraction(scale) for m in range(length)]
        return times, [Fraction(1)] * length
    # Only the nodes at t ≥ 0 are computed. The others are their mirrors.
    mirrored = length // 2
    times = []
    weights = []
    for node in precise_nodes(length, hermite_basis(length).nodes[mirrored:]):
        times.append(Fraction(node.time))
        weights.append(Fraction(node.weight))
    early_times = [-t for t in times[::-1][:mirrored]]
    early_weights = weights[::-1][:mirrored]
    return early_times + times, early_weights + weights
