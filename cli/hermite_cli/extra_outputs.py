"""The options for reports and pictures, which only the command line writes."""

import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from hermite_model import InputError
from hermite_model.arguments import AnyPath
from hermite_model.files.outputs import check_outputs
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.limits import MAX_SAMPLES
from hermite_model.options import Options, option

from .command import Answer

if TYPE_CHECKING:
    from hermite_cosim import Verdict


@dataclass(frozen=True, kw_only=True)
class ReportFiles(Options):
    """Where a verdict is written, beside standard output."""

    HEADING = "Reports"

    junit: Path | None = option(None, "Write JUnit XML.", metavar="FILE", word=Path)
    report: Path | None = option(None, "Write an HTML page.", metavar="FILE", word=Path)
    _started: float = field(default_factory=time.monotonic, init=False)

    def check_beside(self, *others: AnyPath | None) -> None:
        """Refuse, before the run, reports that cannot be written beside its other outputs."""
        check_outputs(self.junit, self.report, *(Path(path) for path in others if path))

    def write(self, verdict: "Verdict") -> None:
        """Write the reports that were asked for."""
        from .reports.verdict import write_verdict  # here, since it is slow to load

        seconds = time.monotonic() - self._started
        write_verdict(verdict, junit=self.junit, page=self.report, seconds=seconds)

    def answer(self, verdict: "Verdict") -> Answer:
        """Write the reports, and return the verdict as the command's answer."""
        from .reports.verdict import lines

        self.write(verdict)
        return Answer(verdict.to_dict(), lines(verdict), verdict.passed)


@dataclass(frozen=True, kw_only=True)
class FramePicture(Options):
    """A picture of one frame. Matplotlib is loaded only if one is asked for."""

    HEADING = "Pictures"

    plot: Path | None = option(
        None, "Draw one frame: .png, .svg or .pdf.", metavar="FILE", word=Path
    )
    plot_frame: int = option(0, "Which, from 0.", metavar="N", limits=(0, MAX_SAMPLES))

    def check(self, output: Path | None = None) -> None:
        """Refuse, before the work, a picture that cannot be written beside the ``output``."""
        if self.plot_frame and not self.plot:
            raise InputError("--plot-frame needs --plot")
        if self.plot:
            from .plots import check_picture_path

            check_outputs(output, self.plot)
            check_picture_path(self.plot)

    def frame_among(self, count: int) -> int:
        """The number of the frame to draw, which must be under ``count``."""
        if self.plot_frame >= count:
            raise InputError(f"--plot-frame: the frames run from 0 to {count - 1}")
        return self.plot_frame

    def draw(
        self,
        title: str,
        *,
        samples: Reals,
        coefficients: Reals,
        threshold: float,
        support: Flags,
        rebuilt: tuple[Reals, Reals] | None = None,
    ) -> None:
        """Draw the chosen frame. ``rebuilt`` holds its amplitudes and its signal."""
        from .plots import save
        from .plots.frame import frame_figure

        assert self.plot
        heading = f"Frame {self.plot_frame}, {title}"
        figure = frame_figure(
            heading,
            samples=samples,
            coefficients=coefficients,
            threshold=threshold,
            support=support,
            rebuilt=rebuilt,
        )
        save(figure, self.plot)
