import shutil
import subprocess
import sys
from importlib import import_module

import pytest
from uv import find_uv_bin

from support import ROOT

LAYERS = ["model", "hdl", "cosim", "explore", "cli"]


def check(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_model_loads_no_hardware_or_plotting(tmp_path):
    code = "import sys; from hermite_model import *; FixedModel(); print(*sys.modules)"
    loaded = check(sys.executable, "-c", code, cwd=tmp_path).split()
    assert not {"amaranth", "cocotb", "matplotlib"} & set(loaded)


@pytest.mark.parametrize("origin", ["wheel", pytest.param("git", marks=pytest.mark.long)])
def test_verify_runs_when_installed_elsewhere(tmp_path, origin):
    uv, source, venv = find_uv_bin(), tmp_path / "source", tmp_path / "my venv"
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, source / layer, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, source)
    if origin == "wheel":
        check(uv, "build", "--wheel", cwd=source)
        (package,) = (source / "dist").glob("*.whl")
    else:
        author = "-c", "user.name=test", "-c", "user.email=test@example.com"
        for step in (["init"], ["add", "."], [*author, "commit", "-m", "All"]):
            check("git", *step, cwd=source)
        package = f"git+{source.as_uri()}"
    check(uv, "venv", "--python", sys.executable, venv, cwd=tmp_path)
    # The wheel gets the pinned versions, so that a new release elsewhere cannot fail `make test`.
    pins = ["-c", ROOT / "constraints.txt"] if origin == "wheel" else []
    check(uv, "pip", "install", "-p", venv, *pins, package, cwd=tmp_path)
    shutil.rmtree(source)
    assert sum(file.stat().st_size for file in (venv / "lib").rglob("*")) < 500e6
    command = venv / "bin/hermite", "verify", "--length", "4", "--frames", "8"
    assert "PASS" in check(*command, cwd=tmp_path)


@pytest.mark.parametrize(
    "module",
    ["hermite_model", "hermite_hdl", "hermite_cosim", "hermite_cosim.testbench", "hermite_explore"],
)
def test_every_public_name_is_documented(module):
    page = (ROOT / "docs/reference/python.md").read_text()
    assert [name for name in import_module(module).__all__ if f"`{name}" not in page] == []
