import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from hermite_hdl.toolchain import folders
from hermite_hdl.toolchain.tools import Tool
from hermite_model import ToolError


@pytest.fixture
def machine(tmp_path, monkeypatch, tools_from_path):
    """An empty cache, and a PATH on which tests put tools of any version."""
    monkeypatch.setenv("HERMITE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))

    def add(folder, version):
        script = tmp_path / folder / "sim"
        script.parent.mkdir(parents=True)
        script.write_text(f"#!/bin/sh\necho 'Sim {version} 2023-01-22'\n")
        script.chmod(0o755)
        return script

    return add


TOOL = Tool("Sim", "sim", "--version", "5.036", ())


def test_missing_tool_says_how_to_get_it(machine):
    with pytest.raises(ToolError, match=r"not on PATH; Sim 5\.036 or later.*hermite setup"):
        TOOL.find()


def test_old_tool_is_refused_with_its_version(machine):
    machine("bin", "5.006")
    with pytest.raises(ToolError, match=r"is version 5\.006; Sim 5\.036 or later.*hermite setup"):
        TOOL.find()


def test_new_enough_tool_on_path_is_used(machine):
    assert machine("bin", "5.100") == TOOL.find().path


def test_path_can_be_ignored_for_a_tool_that_we_install(machine, monkeypatch):
    monkeypatch.setenv("HERMITE_IGNORE_PATH", "1")
    on_path, installable = machine("bin", "6.000"), replace(TOOL, packages=("sim",))
    with pytest.raises(ToolError, match="Sim is not installed"):
        installable.find()
    installed = machine("cache/tools/sim/bin", "5.052")
    (installed.parents[1] / ".installed").touch()
    assert (installable.find().path, TOOL.find().path) == (installed, on_path)


def test_installed_tool_counts_only_once_it_is_whole(machine):
    machine("bin", "5.020")
    installed = machine("cache/tools/sim/bin", "5.052")
    with pytest.raises(ToolError):
        TOOL.find()
    (installed.parents[1] / ".installed").touch()
    assert TOOL.find().path == installed


def test_runs_at_once_build_once(machine, tmp_path):
    made = []

    def make():
        made.append(tmp_path / "product")
        made[-1].write_text("whole")
        return made[-1]

    with ThreadPoolExecutor(4) as pool:
        entries = list(pool.map(lambda _: folders.cached("key", make).read_text(), range(4)))
    assert (entries, len(made)) == (["whole"] * 4, 1)


def test_run_killed_in_its_build_leaves_a_sound_cache(machine, tmp_path):
    code = f"import os, {folders.__name__} as f; f.cached('key', lambda: os.kill(os.getpid(), 9))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == -signal.SIGKILL
    (tmp_path / "product").write_text("whole")
    assert folders.cached("key", lambda: tmp_path / "product").read_text() == "whole"


def test_least_recently_used_builds_go_first(machine, tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "MAX_CACHED_BUILDS", 2)
    (tmp_path / "product").touch()
    for age, key in enumerate("abac"):
        entry = folders.cached(key, lambda: tmp_path / "product")
        os.utime(entry, (age, age))
    assert sorted(path.stem for path in entry.parent.glob("*.built")) == ["a", "c"]
