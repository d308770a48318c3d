"""An exploration as text for a terminal, and as a web page."""

from collections.abc import Iterator
from dataclasses import asdict
from importlib.metadata import version

from hermite_explore import Exploration
from hermite_explore.findings.accuracy import CONFIDENCE, InputAccuracy, Validation
from hermite_explore.search.explorer import Candidate
from hermite_hdl.fpga.families import price
from hermite_model.errors import counted
from hermite_model.options import as_flags

from ..output import aligned


def chosen(result: Exploration) -> dict[str, str]:
    """The winner's configuration and the formats of its nodes, as rows of a table."""
    nodes = result.best.design.node_formats
    return result.hardware.describe() | {name: fmt.describe() for name, fmt in nodes.items()}


def figures(result: Exploration) -> dict[str, str]:
    """The winner's accuracy and speed, as rows of a table."""
    searched = int((~result.workload.held_out).sum())
    rows = {f"on {searched:,} searched frames": _searched_accuracy(result)}
    if result.validation:
        rows[f"on {result.validation.frames:,} unseen frames"] = _unseen_accuracy(result.validation)
    if not result.pricing.datapath:
        rows["cycles a frame"] = f"{result.pricing.cycles(result.best.config):,}"
    if result.pricing.rate:
        rows["cycles allowed"] = (
            f"{int(result.pricing.cycles_allowed(result.best.config.length)):,}"
        )
    evaluated = len(result.explorer.evaluated)
    candidates = result.explorer.lattice.size
    rows["evaluations"] = f"{evaluated:,} of {candidates:,} candidates"
    if result.confirmation:
        verdict = "equals the models" if result.confirmation.verified else "is WRONG"
        rows["RTL"] = f"{verdict} on {counted(result.confirmation.frames, 'frame')}"
        if result.confirmation.fmax_mhz:
            rows["clock"] = f"{result.confirmation.fmax_mhz:.1f} MHz"
    return rows


def by_input(result: Exploration) -> list[dict[str, str]]:
    """The winner's figures on each input, as rows of a table."""
    share = result.workload.share
    of_share = "" if share is None else f" in {100 * share:g}%"

    def row(each: InputAccuracy) -> dict[str, str]:
        cells = {
            "frames": f"{each.frames:,}",
            "with signal": f"{each.frames_with_signal:,}",
            "SQNR": _decibels(each.sqnr_db),
            "worst frame": _decibels(each.frame_sqnr_db.get("least")),
            f"reach {result.targets.sqnr_db:g} dB": _percent(each.share),
            "agree": _percent(each.support_agreement),
            "if detecting": _percent(each.agreement_with_detection),
        }
        if result.workload.rebuilds:
            cells["failed"] = f"{sum(map(len, each.failed.values())):,}"
        if result.workload.has_truth:
            cells[f"floating point{of_share}"] = _decibels(each.golden_sqnr_db)
        return cells

    return [row(each) for each in result.inputs]


def resources(result: Exploration) -> dict[str, dict[str, float]]:
    """The default's and the winner's resources, as columns of a table."""
    if result.pricing.datapath:
        return {
            "default formats": {"bits": result.default_cost},
            "chosen": {"bits": result.best.cost},
        }
    columns = {
        "default formats": result.pricing.resources(result.default.config),
        "estimated": result.pricing.resources(result.best.config),
    }
    if result.confirmation and result.confirmation.measured:
        columns["measured"] = result.confirmation.measured
    if part := result.pricing.part:
        columns[f"the {part.name} has"] = part.capacity
    family = result.pricing.family
    return {
        name: asdict(counts) | {"cost": round(price(counts, family))}
        for name, counts in columns.items()
    }


def lines(result: Exploration) -> Iterator[str]:
    """The lines that ``hermite explore`` prints: formats, accuracy, cost and verdict."""
    yield "Configuration"
    yield from aligned(chosen(result))
    yield f"Accuracy, with {CONFIDENCE:.0%} intervals" if result.validation else "Accuracy"
    yield from aligned(figures(result))
    yield "Each input, over all its frames"
    yield from _input_table(result)
    yield from _cost_table(result)
    yield f"Wrote {', '.join(_written(result))}.\n"
    yield as_flags(result.headline)
    yield from (f"  {as_flags(warning)}" for warning in result.warnings)


def page(result: Exploration, command: str) -> str:
    """Render an exploration as a web page, with its pictures and the command that made it."""
    from ..plots import exploration as plots
    from .pages import render_page

    record = {"command": command, "seed": result.seed, "version": version("hermite-cs")}
    return render_page(
        "exploration.html",
        result=result,
        plots=plots,
        confidence=CONFIDENCE,
        chosen=chosen(result),
        figures=figures(result),
        columns=resources(result),
        cost_title=_cost_title(result),
        inputs=list(zip(result.inputs, by_input(result), strict=True)),
        front=[(point, _searched_values(result, point)) for point in result.front],
        record=record,
    )


def _searched_accuracy(result: Exploration) -> str:
    score = result.best.score
    workload = result.workload
    text = f"{score.sqnr_db:.1f} dB"
    if workload.share is not None:
        text += f" in {100 * workload.share:g}% of them"
    text += f", {score.support_agreement:.1%} agreement"
    if len(result.inputs) > 1:
        text += ", in the worst input"
    if workload.counts_crossings:
        text += ", less the error to expect from threshold crossings"
    return text


def _unseen_accuracy(validation: Validation) -> str:
    low, high = validation.sqnr_interval
    sqnr = f"{validation.sqnr_db:.1f} dB ({low:.1f} to {high:.1f})"
    low, high = validation.agreement_interval
    agreement = f"{validation.support_agreement:.1%} agreement ({low:.1%} to {high:.1%})"
    return f"{sqnr}, {agreement}"


def _input_table(result: Exploration) -> Iterator[str]:
    """Lay out :func:`by_input` as text, with each input's name at the end of its row."""
    rows = by_input(result)
    widths = {}
    for title in rows[0]:
        longest = max(len(row[title]) for row in rows)
        widths[title] = max(len(title), longest) + 2
    yield "".join(title.rjust(width) for title, width in widths.items())
    for row, each in zip(rows, result.inputs, strict=True):
        cells = "".join(row[title].rjust(width) for title, width in widths.items())
        yield f"{cells}  {each.name}"


def _cost_table(result: Exploration) -> Iterator[str]:
    """Lay out :func:`resources` as text."""
    columns = resources(result)
    yield f"{_cost_title(result):<16}" + "".join(f"{name:>17}" for name in columns)
    for key in columns["default formats"]:
        yield f"  {key:<14}" + "".join(f"{column[key]:>17,}" for column in columns.values())


def _written(result: Exploration) -> list[str]:
    """The names of the files and the folder that the search wrote."""
    paths = [result.config_file, result.datapath_file, result.report]
    if result.confirmation and result.confirmation.verified:
        paths.append(result.rtl_folder)
    return [str(path) for path in paths if path]


def _searched_values(result: Exploration, point: Candidate) -> dict[str, object]:
    """The value that a candidate has for each key and node that was searched."""
    nodes = point.design.node_formats
    keys = [*result.explorer.lattice.axes, *result.lanes.searched]
    return {key: nodes[key] if key in nodes else getattr(point.config, key) for key in keys}


def _cost_title(result: Exploration) -> str:
    return "Word lengths" if result.pricing.datapath else f"Cost on {result.pricing.family}"


def _decibels(level: float | None) -> str:
    return "-" if level is None else f"{level:.1f} dB"


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"
