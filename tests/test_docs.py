"""The commands and the code in the manual run as they stand, and its links lead somewhere.

A `console` block is one that needs the reader's own files.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDES = ["README.md", "docs/guides/validate-your-rtl.md", "docs/guides/from-your-adc.md"]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


@pytest.fixture
def run(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr
        return done.stdout

    return run


@pytest.mark.parametrize("name", GUIDES)
def test_guide_works_word_for_word(run, name):
    script = "".join(block for block in blocks(ROOT / name, "sh") if not block.startswith("make "))
    # A command that is meant to fail must do so with status 1.
    output = run("bash", "-ec", re.sub(r"(?m)^! (.*)", r"\1 && exit 9 || [ $? = 1 ]", script))
    assert "PASS" in output
    for line in "".join(blocks(ROOT / name, "text")).splitlines():
        assert line in output or name == "README.md"


@pytest.mark.long
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "sh") and str(page.relative_to(ROOT)) not in GUIDES],
    ids=lambda page: page.name,
)
def test_commands_on_the_other_pages_run(run, page):
    assert run("bash", "-ec", "".join(blocks(page, "sh")))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_in_the_docs_runs_without_error(run, page):
    run(sys.executable, "-W", "error::UserWarning", "-c", "".join(blocks(page, "python")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
