"""Correct detectors of many architectures, each in a folder of `designs`.

A folder holds `detector.sv`, `config.toml`, `ports.toml` and perhaps `datapath.toml`. The tables
that a design loads are computed here, from its configuration and its datapath.
"""

import re
import shutil
from pathlib import Path

import numpy as np
from benchmarks.proofs import findings_of

from hermite_cosim.options import VerifyOptions
from hermite_hdl.export.tables import basis_tables
from hermite_hdl.lib.rom import hex_lines
from hermite_model import Config, Datapath, FixedModel

DESIGNS = Path(__file__).parent / "designs"
NAMES = sorted(path.name for path in DESIGNS.iterdir() if path.is_dir())


def _rows(config, datapath):
    """H by orders, rounded as the datapath says."""
    model = FixedModel(config, datapath.replace(fold=False))
    silence = [0] * config.length
    return np.asarray(model.nodes(silence, missing=[False] * config.length)["table"].codes)


def _basis(config, datapath):
    """H[p, m] at the address p M + m."""
    return hex_lines(_rows(config, datapath).ravel().tolist(), config.basis.width)


def _half_basis(config, datapath):
    """The first ⌈M/2⌉ entries of each row, for a design that folds."""
    halves = _rows(config, datapath)[:, : config.half_length]
    return hex_lines(halves.ravel().tolist(), config.basis.width)


def _basis_sums(config, datapath):
    """The 16 subset sums of each four entries of a row, for distributed arithmetic."""
    sums = [
        sum(entry for bit, entry in enumerate(group) if subset >> bit & 1)
        for group in _rows(config, datapath).reshape(-1, 4).tolist()
        for subset in range(16)
    ]
    return hex_lines(sums, config.basis.width + 2)


def _weights(config, datapath):
    """w[m], as `hermite tables` writes it."""
    table = basis_tables(config)["weights"]
    return hex_lines(table.codes, table.fmt.width)


def _ratio(config, datapath):
    """The node `ratio` for each count of gaps, from 0 to M."""
    model = FixedModel(config, datapath)
    silence = [0] * config.length
    nodes = [
        model.nodes(silence, missing=np.arange(config.length) < gaps)["ratio"]
        for gaps in range(config.length + 1)
    ]
    return hex_lines([int(node.codes) for node in nodes], nodes[0].format.width)


TABLES = {
    "basis.mem": _basis,
    "half_basis.mem": _half_basis,
    "basis_sums.mem": _basis_sums,
    "weights.mem": _weights,
    "ratio.mem": _ratio,
}


def prepared(name, folder) -> dict:
    """Copy a design into `folder` with its tables, and return the keywords for `verify`.

    Each of `TABLES` is written if the source names it and the design has no such file of its own.
    """
    folder = Path(folder)
    shutil.copytree(DESIGNS / name, folder, dirs_exist_ok=True)
    source = folder / "detector.sv"
    keywords = {
        "config": Config.from_toml(folder / "config.toml"),
        "rtl": [source],
        "top": "detector",
        "ports": folder / "ports.toml",
    }
    datapath = Datapath()
    if (DESIGNS / name / "datapath.toml").exists():
        keywords["datapath"] = folder / "datapath.toml"
        datapath = Datapath.from_toml(keywords["datapath"])

    for file in set(re.findall(r'"(\w+\.mem)"', source.read_text())):
        if not (DESIGNS / name / file).exists():
            (folder / file).write_text(TABLES[file](keywords["config"], datapath))
    return keywords


def findings(**keywords):
    """What the prover alone finds of the design that these keywords of `verify` describe."""
    options = VerifyOptions.of(**keywords)
    config, _ = options.reading.stimulus(None, options.settings.given(), None)
    hardware = options.core.hardware_for_job(config)
    with options.design.design(hardware, "verilator") as design:
        return findings_of(hardware, design, options.arithmetic.fixed_model(config))
