"""A question for the solver, and its answer by trying every number where those are few."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .polynomials import Atom, Body, Kind, Value

Bounds: TypeAlias = tuple[int, int]
Operand: TypeAlias = tuple[int, int, int]
"""A scale, the number of an earlier step, and an offset. A constant has the scale 0."""
Sum: TypeAlias = tuple[tuple[int, tuple[int, ...]], ...]
"""Pairs of a weight and the steps that it multiplies."""
Step: TypeAlias = tuple[Kind, tuple[Operand, ...]] | tuple[None, Sum]


class Question(NamedTuple):
    """A computation that says nothing of which atoms its leaves are, which are its first steps.

    So the same cast of two different sums is the same question.
    """

    steps: tuple[Step, ...]
    goal: Operand


def question_of(goal: Value, leaves: list[Atom], others: list[Atom]) -> Question:
    """Write a value down as steps. ``others`` are its atoms that are no leaves, oldest first."""
    steps: list[Step] = [(Kind.VARIABLE, ())] * len(leaves)
    of_atoms = {atom: number for number, atom in enumerate(leaves)}
    of_bodies: dict[Body, int] = {}

    def operand(value: Value) -> Operand:
        if isinstance(value, int):
            return 0, 0, value
        if value.body not in of_bodies:
            of_bodies[value.body] = len(steps)
            products = sorted(value.body.weights.items())
            added = ((weight, tuple(of_atoms[atom] for atom in each)) for each, weight in products)
            steps.append((None, tuple(added)))
        return value.scale, of_bodies[value.body], value.offset

    for atom in others:
        operands = tuple(map(operand, atom.operands))
        of_atoms[atom] = len(steps)
        steps.append((atom.kind, operands))
    last = operand(goal)
    return Question(tuple(steps), last)


def first_example(question: Question, ranges: tuple[Bounds, ...]) -> list[int] | None:
    """Try all the leaves' numbers, and give the first at which the goal is not 0.

    Every step must fit in 64 bits.
    """
    grids = np.meshgrid(*(np.arange(low, high + 1) for low, high in ranges), indexing="ij")
    numbers: list[Any] = [grid.ravel() for grid in grids]

    def number(operand: Operand) -> Any:
        scale, step, offset = operand
        return scale * numbers[step] + offset if scale else offset

    for step in question.steps[len(ranges) :]:
        if step[0] is None:
            products = (
                (weight, [numbers[each] for each in factors]) for weight, factors in step[1]
            )
            numbers.append(sum(math.prod(factors, start=weight) for weight, factors in products))
        else:
            numbers.append(_atom(step[0], [number(each) for each in step[1]]))
    (places,) = np.nonzero(number(question.goal))
    return [int(leaf[places[0]]) for leaf in numbers[: len(ranges)]] if len(places) else None


def _atom(kind: Kind, operands: list[Any]) -> Any:
    first, *others = operands
    match kind:
        case Kind.FLOOR:
            return first // others[0]
        case Kind.AT_LEAST:
            return (first >= others[0]).astype(np.int64)
        case Kind.ALL:
            return np.all(operands, axis=0).astype(np.int64)
        case Kind.CHOICE:
            return np.where(first, others[0], others[1])
        case Kind.ENTRY:
            return np.array(others)[np.where((first >= 0) & (first < len(others)), first, -1)]
        case _:
            return first
