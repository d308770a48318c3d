import gc
import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from hermite_cli.main import main

# The tests use the tools that `hermite setup` installs, whatever else the machine has.
os.environ["HERMITE_IGNORE_PATH"] = "1"

# As the command does: the tests leave little garbage, and looking for it is slow.
gc.set_threshold(100_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Elaboration makes many small objects, which at the default keep the garbage collector busy.
gc.set_threshold(50_000)


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


@pytest.fixture
def tools_from_path(monkeypatch):
    """Has tools looked for on PATH first, as they are for a user."""
    monkeypatch.delenv("HERMITE_IGNORE_PATH")


@pytest.fixture
def blank_charts(monkeypatch):
    """Has a report's charts set up but not rendered, for a test that does not look at them."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *arguments, **options: None)


@pytest.fixture
def hermite(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return run
