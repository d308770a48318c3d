"""An exploration as text for a terminal, and as a web page."""

from collections.abc import Iterator
from dataclasses import asdict

from hermite_explore import Exploration
from hermite_explore.exploration import RTL_FOLDER
from hermite_explore.search.confidence import CONFIDENCE
from hermite_explore.search.lattice import KEYS
from hermite_hdl.cost.families import price
from hermite_model.arguments import as_flags
from hermite_model.errors import counted

from ..output import aligned


def figures(run: Exploration) -> dict[str, str]:
    """The winner's accuracy and speed, as rows of a table."""
    score, check = run.best.score, run.validation
    searched = int((~run.workload.held_out).sum())
    accuracy = f"{score.sqnr_db:.1f} dB, {score.support_agreement:.1%} agreement"
    if run.workload.counts_crossings:
        accuracy += ", less the error to expect from threshold crossings"
    rows = {f"on {searched:,} searched frames": accuracy}
    if check:
        low, high = check.sqnr_interval
        sqnr = f"{check.sqnr_db:.1f} dB ({low:.1f} to {high:.1f})"
        low, high = check.agreement_interval
        agreement = f"{check.support_agreement:.1%} agreement ({low:.1%} to {high:.1%})"
        rows[f"on {check.frames:,} unseen frames"] = f"{sqnr}, {agreement}"
    if not run.pricing.datapath:
        rows["cycles a frame"] = f"{run.pricing.cycles(run.best.config):,}"
    evaluated, candidates = len(run.explorer.evaluated), run.explorer.lattice.size
    rows["evaluations"] = f"{evaluated:,} of {candidates:,} candidates"
    if run.confirmation:
        verdict = "equals the models" if run.confirmation.verified else "is WRONG"
        rows["RTL"] = f"{verdict} on {counted(run.confirmation.frames, 'frame')}"
        if run.confirmation.fmax_mhz:
            rows["clock"] = f"{run.confirmation.fmax_mhz:.1f} MHz"
    return rows


def resources(run: Exploration) -> dict[str, dict[str, float]]:
    """The default's and the winner's resources, as columns of a table."""
    if run.pricing.datapath:
        return {"default formats": {"bits": run.default_cost}, "chosen": {"bits": run.best.cost}}
    columns = {
        "default formats": run.pricing.resources(run.workload.base),
        "estimated": run.pricing.resources(run.best.config),
    }
    if run.confirmation and run.confirmation.measured:
        columns["measured"] = run.confirmation.measured
    family = run.pricing.family
    return {name: asdict(r) | {"cost": round(price(r, family))} for name, r in columns.items()}


def lines(run: Exploration) -> Iterator[str]:
    """The lines that ``hermite explore`` prints: formats, accuracy, cost and verdict."""
    yield "Configuration"
    yield from aligned(run.hardware.describe())
    yield f"Accuracy, with {CONFIDENCE:.0%} intervals"
    yield from aligned(figures(run))
    columns = resources(run)
    yield f"{_cost_title(run):<16}" + "".join(f"{name:>17}" for name in columns)
    for key in columns["default formats"]:
        yield f"  {key:<14}" + "".join(f"{column[key]:>17,}" for column in columns.values())
    written = [run.config_file, run.report]
    if run.folder and run.confirmation and run.confirmation.verified:
        written.append(run.folder / RTL_FOLDER)
    yield f"Wrote {', '.join(map(str, written))}.\n"
    yield run.headline
    yield from (f"  {as_flags(warning)}" for warning in run.warnings)


def page(run: Exploration) -> str:
    """Render an exploration as a web page, with its pictures."""
    from ..plots import exploration as plots
    from .pages import render_page

    tables = {"figures": figures(run), "columns": resources(run), "keys": KEYS}
    tables["cost_title"] = _cost_title(run)
    return render_page("exploration.html", run=run, plots=plots, confidence=CONFIDENCE, **tables)


def _cost_title(run: Exploration) -> str:
    return "Word lengths" if run.pricing.datapath else f"Cost on {run.pricing.family}"
