"""The frames from which a run's bursts are made, all from one seed."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from hermite_hdl.cores.hardware import Hardware

from ..design.ports import PortMap
from .bursts import Burst
from .corners import Corners
from .frames import Frame, ordinary_frames
from .solver_corners import solver_frames
from .traffic import SMOOTH, Traffic, burst_of


class FrameSource:
    def __init__(self, hardware: Hardware, ports: PortMap, seed: int) -> None:
        self.config, self.steps, self.ports = hardware.config, hardware.definition.steps, ports
        self.rng = np.random.default_rng(seed)
        self.ordinary = ordinary_frames(self.config, self.rng)

    @cached_property
    def corners(self) -> Corners:
        return Corners(self.config, self.rng)

    @cached_property
    def for_solver(self) -> list[Frame]:
        return list(solver_frames(self.config, self.rng)) if "solver" in self.steps else []

    def take(self, *labels: str) -> list[Frame]:
        return [replace(next(self.ordinary), label=label) for label in labels]

    def loud(self, label: str) -> Frame:
        return replace(self.corners.loudest(), label=label)

    def burst(self, frames: Iterable[Frame], traffic: Traffic = SMOOTH) -> Burst:
        return burst_of(self.config, list(frames), self.rng, traffic)
