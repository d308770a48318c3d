"""Runs SymbiYosys on a design from `designs.py` and its harness."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

import hermite_hdl
from hermite_hdl.toolchain.tools import YOSYS, run

HERE = Path(__file__).parent
SCRIPTS = Path(sysconfig.get_path("scripts"))
TIMEOUT = 300

JOB = """
[options]
mode {mode}
depth {depth}
timeout {timeout}
vcd_sim on
{options}

[engines]
{engine}

[script]
read_verilog design.v
proc
memory_collect
memory_map
read_verilog -sv -formal {defines} {harness}.sv
hierarchy -top harness
proc
flatten
cd harness
script probes.ys
cd
prep -top harness

[files]
design.v
probes.ys
lemmas.sv
{harness}.sv
"""


@dataclass(frozen=True)
class Verdict:
    """The outcome of one run of SymbiYosys."""

    status: str
    """PASS, FAIL (there is a trace from power-up), UNKNOWN (not inductive), ERROR or TIMEOUT."""
    broken: set[str]
    """The labels of the assertions that a counterexample breaks."""
    log: str


class Proof:
    """One design of `designs.py`, written into ``folder``. A ``bug`` is a ``Patch`` to plant."""

    def __init__(self, folder, name, *arguments, bug=None):
        self._folder = folder
        self._name = name
        for harness in HERE.glob("*.sv"):
            shutil.copy(harness, folder)
        package = shutil.copytree(Path(hermite_hdl.__file__).parent, folder / "hermite_hdl")
        if bug:
            source = (package / bug.file).read_text()
            assert source.count(bug.right) == 1
            (package / bug.file).write_text(source.replace(bug.right, bug.wrong))
        path = {"PYTHONPATH": os.pathsep.join([str(folder), str(HERE.parent)])}
        command = [sys.executable, "-m", "formal.designs", name, *map(str, arguments)]
        run(command, "The export", cwd=folder, env=os.environ | path)

    def check(self, mode, depth, *defines, engine="smtbmc yices"):
        """Run SymbiYosys in one of its modes, with these macros defined in the harness."""
        for tool in ("yowasp-sby", "yices-smt2"):
            assert (SCRIPTS / tool).exists(), f"{tool} is missing: run `make formal`"
        job = JOB.format(
            mode=mode,
            depth=depth,
            timeout=TIMEOUT,
            engine=engine,
            options="aigsmt none" if engine.startswith("abc") else "",
            defines=" ".join(f"-D{name}" for name in defines),
            harness=self._name,
        )
        (self._folder / "job.sby").write_text(job)

        # The tools are found on PATH, since sby hands its overrides to a shell without quotes.
        yosys = YOSYS.install()
        env = yosys.environment()
        env["PATH"] = os.pathsep.join([str(yosys.path.parent), str(SCRIPTS), env["PATH"]])
        tools = ["--yosys=yosys", "--abc=yosys-abc", "--smtbmc=yosys-smtbmc"]
        done = subprocess.run(
            [SCRIPTS / "yowasp-sby", *tools, "--witness=yosys-witness", "-f", "job.sby"],
            cwd=self._folder,
            env=env,
            capture_output=True,
            text=True,
            timeout=TIMEOUT + 30,
        )
        log = done.stdout + done.stderr
        status = re.search(r"DONE \((\w+)", log)
        broken = set(re.findall(r"failed assertion harness\.(\S+)", log))
        return Verdict(status[1] if status else "ERROR", broken, log)


def assert_passes(verdict):
    assert verdict.status == "PASS", verdict.log


def assert_breaks(verdict, label):
    """Assert that there is a counterexample to an assertion whose label starts with ``label``."""
    assert verdict.status == "FAIL", verdict.log
    assert "counterexample trace" in verdict.log
    assert any(name.startswith(label) for name in verdict.broken), verdict.log
