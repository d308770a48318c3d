"""An exploration as text for a terminal, and as a web page."""

from collections.abc import Iterator
from dataclasses import asdict
from importlib.metadata import version

from hermite_explore import Exploration
from hermite_explore.findings.accuracy import CONFIDENCE, InputAccuracy
from hermite_explore.search.explorer import Candidate
from hermite_hdl.fpga.families import price
from hermite_model.errors import counted
from hermite_model.options import as_flags

from ..output import aligned


def chosen(run: Exploration) -> dict[str, str]:
    """The winner's configuration and the formats of its nodes, as rows of a table."""
    nodes = run.best.design.node_formats
    return run.hardware.describe() | {name: fmt.describe() for name, fmt in nodes.items()}


def figures(run: Exploration) -> dict[str, str]:
    """The winner's accuracy and speed, as rows of a table."""
    score, check, workload = run.best.score, run.validation, run.workload
    searched = int((~workload.held_out).sum())
    accuracy = f"{score.sqnr_db:.1f} dB"
    accuracy += "" if workload.share is None else f" in {100 * workload.share:g}% of them"
    accuracy += f", {score.support_agreement:.1%} agreement"
    accuracy += ", in the worst input" * (len(run.inputs) > 1)
    accuracy += ", less the error to expect from threshold crossings" * workload.counts_crossings
    rows = {f"on {searched:,} searched frames": accuracy}
    if check:
        low, high = check.sqnr_interval
        sqnr = f"{check.sqnr_db:.1f} dB ({low:.1f} to {high:.1f})"
        low, high = check.agreement_interval
        agreement = f"{check.support_agreement:.1%} agreement ({low:.1%} to {high:.1%})"
        rows[f"on {check.frames:,} unseen frames"] = f"{sqnr}, {agreement}"
    if not run.pricing.datapath:
        rows["cycles a frame"] = f"{run.pricing.cycles(run.best.config):,}"
    if run.pricing.rate:
        rows["cycles allowed"] = f"{int(run.pricing.cycles_allowed(run.best.config.length)):,}"
    evaluated, candidates = len(run.explorer.evaluated), run.explorer.lattice.size
    rows["evaluations"] = f"{evaluated:,} of {candidates:,} candidates"
    if run.confirmation:
        verdict = "equals the models" if run.confirmation.verified else "is WRONG"
        rows["RTL"] = f"{verdict} on {counted(run.confirmation.frames, 'frame')}"
        if run.confirmation.fmax_mhz:
            rows["clock"] = f"{run.confirmation.fmax_mhz:.1f} MHz"
    return rows


def by_input(run: Exploration) -> list[dict[str, str]]:
    """The winner's figures on each input, as rows of a table."""
    share = run.workload.share
    of_share = "" if share is None else f" in {100 * share:g}%"

    def row(each: InputAccuracy) -> dict[str, str]:
        cells = {
            "frames": f"{each.frames:,}",
            "with signal": f"{each.frames_with_signal:,}",
            "SQNR": _decibels(each.sqnr_db),
            "worst frame": _decibels(each.frame_sqnr_db.get("least")),
            f"reach {run.targets.sqnr_db:g} dB": _percent(each.share),
            "agree": _percent(each.support_agreement),
            "if detecting": _percent(each.agreement_with_detection),
        }
        if run.workload.rebuilds:
            cells["failed"] = f"{sum(map(len, each.failed.values())):,}"
        if run.workload.has_truth:
            cells[f"floating point{of_share}"] = _decibels(each.golden_sqnr_db)
        return cells

    return list(map(row, run.inputs))


def resources(run: Exploration) -> dict[str, dict[str, float]]:
    """The default's and the winner's resources, as columns of a table."""
    if run.pricing.datapath:
        return {"default formats": {"bits": run.default_cost}, "chosen": {"bits": run.best.cost}}
    columns = {
        "default formats": run.pricing.resources(run.default.config),
        "estimated": run.pricing.resources(run.best.config),
    }
    if run.confirmation and run.confirmation.measured:
        columns["measured"] = run.confirmation.measured
    if part := run.pricing.part:
        columns[f"the {part.name} has"] = part.capacity
    family = run.pricing.family
    return {name: asdict(r) | {"cost": round(price(r, family))} for name, r in columns.items()}


def lines(run: Exploration) -> Iterator[str]:
    """The lines that ``hermite explore`` prints: formats, accuracy, cost and verdict."""
    yield "Configuration"
    yield from aligned(chosen(run))
    yield "Accuracy" + f", with {CONFIDENCE:.0%} intervals" * bool(run.validation)
    yield from aligned(figures(run))
    yield "Each input, over all its frames"
    rows = by_input(run)
    widths = {title: max(len(title), *(len(row[title]) for row in rows)) + 2 for title in rows[0]}
    yield "".join(title.rjust(width) for title, width in widths.items())
    for row, each in zip(rows, run.inputs, strict=True):
        yield "".join(row[title].rjust(width) for title, width in widths.items()) + f"  {each.name}"
    columns = resources(run)
    yield f"{_cost_title(run):<16}" + "".join(f"{name:>17}" for name in columns)
    for key in columns["default formats"]:
        yield f"  {key:<14}" + "".join(f"{column[key]:>17,}" for column in columns.values())
    verified = run.confirmation and run.confirmation.verified
    written = run.config_file, run.datapath_file, run.report, run.rtl_folder if verified else None
    yield f"Wrote {', '.join(map(str, filter(None, written)))}.\n"
    yield as_flags(run.headline)
    yield from (f"  {as_flags(warning)}" for warning in run.warnings)


def page(run: Exploration, command: str) -> str:
    """Render an exploration as a web page, with its pictures and the command that made it."""
    from ..plots import exploration as plots
    from .pages import render_page

    record = {"command": command, "seed": run.seed, "version": version("hermite-cs")}
    return render_page(
        "exploration.html",
        run=run,
        plots=plots,
        confidence=CONFIDENCE,
        chosen=chosen(run),
        figures=figures(run),
        columns=resources(run),
        cost_title=_cost_title(run),
        inputs=list(zip(run.inputs, by_input(run), strict=True)),
        front=[(point, _searched_values(run, point)) for point in run.front],
        record=record,
    )


def _searched_values(run: Exploration, point: Candidate) -> dict[str, object]:
    nodes, keys = point.design.node_formats, (*run.explorer.lattice.axes, *run.lanes.searched)
    return {key: nodes.get(key) or getattr(point.config, key) for key in keys}


def _cost_title(run: Exploration) -> str:
    return "Word lengths" if run.pricing.datapath else f"Cost on {run.pricing.family}"


def _decibels(level: float | None) -> str:
    return "-" if level is None else f"{level:.1f} dB"


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"
