"""The options of the jobs that can compute with either model or with the RTL."""

from dataclasses import dataclass
from typing import Any

from ..config import Config
from ..errors import InputError
from ..golden.model import GoldenModel
from ..inputs import Reading, frame_file_argument
from ..options import Options, group, option

ENGINES = ("golden", "fixed", "rtl")


@dataclass(frozen=True, kw_only=True)
class EngineOptions(Options):
    """A file of frames, and what computes with them."""

    file: Any = frame_file_argument()
    engine: str = option("fixed", "What computes it.", choices=ENGINES)
    equation: str | None = option(
        None,
        "The golden model's threshold: 56, the default, or the exact 53.",
        choices=("53", "56"),
    )
    reading: Reading = group(Reading)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.equation == "53" and self.engine != "golden":
            raise InputError("`equation=53` needs `engine='golden'`: the hardware uses eq. 56")

    def golden_model(self, config: Config) -> GoldenModel:
        """Make the golden model with the threshold that ``equation`` chose."""
        return GoldenModel(config, equation=53 if self.equation == "53" else 56)
