"""Which blocks each core is made of. A new core needs a function here, and a line in the table."""

from collections.abc import Callable

from hermite_model import Config

from . import blocks, solving
from .tally import Tally

_FLAGS = 2


def _transform(tally: Tally, config: Config) -> None:
    blocks.framer(tally, config, frame=1)
    blocks.transform(tally, config, frame=1)
    blocks.frame_store(tally, config, verdict=_FLAGS, wait=0)


def _detector(tally: Tally, config: Config) -> None:
    frame = config.length.bit_length() + 1
    if config.runtime_threshold:
        frame += config.kappa.width + config.threshold.width
        blocks.control(tally, config)
    blocks.framer(tally, config, frame)
    blocks.transform(tally, config, frame)
    wait = blocks.energy(tally, config, frame)
    wait += blocks.noise_level(tally, config)
    wait += blocks.threshold(tally, config)
    blocks.frame_store(tally, config, config.threshold.width + _FLAGS, wait)


def _reconstructor(tally: Tally, config: Config) -> None:
    _detector(tally, config)
    blocks.framer(tally, config, config.length.bit_length())
    for stage in (solving.table, solving.lists, solving.gram, solving.solver, solving.inverse):
        stage(tally, config)


CORE_COSTS: dict[str, Callable[[Tally, Config], None]] = {
    "detector": _detector,
    "transform": _transform,
    "reconstructor": _reconstructor,
}
