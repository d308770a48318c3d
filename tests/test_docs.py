"""The commands and the code in the manual run as they stand, and its links lead somewhere.

A `text` block is what those commands print. A `console` block is not run, since it needs the
reader's own files or installs something.
"""

import inspect
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDES = [ROOT / "README.md", *sorted((ROOT / "docs/guides").glob("*.md"))]
SLOW_GUIDES = [ROOT / "docs/guides/from-your-adc.md"]
MODULES = [
    "hermite_model",
    "hermite_model.files",
    "hermite_hdl",
    "hermite_cosim",
    "hermite_cosim.testbench",
    "hermite_explore",
]


def for_each(pages, slow=()):
    cases = []
    for page in pages:
        marks = [pytest.mark.long] if page in slow else []
        cases.append(pytest.param(page, id=str(page.relative_to(ROOT)), marks=marks))
    return pytest.mark.parametrize("page", cases)


def links(page):
    """Each link within the repository, as a path and an anchor."""
    found = re.findall(r'(?:\]\(|src=")(?!https?:)([^)"#]*)#?([^)"]*)', page.read_text())
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


def signatures():
    """Each `name(arguments)` in the tables of the Python page."""
    rows = re.findall(r"(?m)^\|.*", (ROOT / "docs/reference/python.md").read_text())
    return re.findall(r"`([\w.]+)(\([^`]*\))`", "\n".join(rows))


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


def assert_shows_real_output(page, output):
    for line in "".join(blocks(page, "text")).splitlines():
        assert re.sub(r"Verilator [\d.]+", "Verilator", line) in output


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


@for_each(GUIDES, slow=SLOW_GUIDES)
def test_guide_works_word_for_word(run, page):
    script = "".join(blocks(page, "sh"))
    if "make verify" in "".join(blocks(page, "console")):
        script = f"hermite verify\n{script}"
    # A command that is meant to fail must do so with status 1.
    output = run("bash", "-ec", re.sub(r"(?m)^! (.*)", r"\1 && exit 9 || [ $? = 1 ]", script))
    assert "PASS" in output
    assert_shows_real_output(page, output)


@pytest.mark.long
@for_each(page for page in PAGES if blocks(page, "sh") and page not in GUIDES)
def test_commands_on_the_other_pages_run(run, page):
    output = run("bash", "-ec", "".join(blocks(page, "sh")))
    assert output
    assert_shows_real_output(page, output)


@for_each(page for page in PAGES if blocks(page, "python"))
def test_python_in_the_docs_runs_without_error(run, page, tmp_path):
    (tmp_path / "page.py").write_text("".join(blocks(page, "python")))
    run(sys.executable, "-W", "error::UserWarning", "page.py")


def test_ci_guide_shows_the_pytest_example_as_it_is():
    (shown,) = blocks(ROOT / "docs/guides/run-in-ci.md", "python")
    assert (ROOT / "examples/pytest/test_my_detector.py").read_text().endswith(shown)


@pytest.mark.parametrize(("name", "shown"), signatures(), ids=[name for name, _ in signatures()])
def test_signature_on_the_python_page_is_the_real_one(name, shown):
    first, *members = name.split(".")
    (real,) = {getattr(m, first) for m in map(import_module, MODULES) if first in m.__all__}
    for member in members:
        real = getattr(real, member)
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(real).parameters.values()
        if each.name != "self"
    ]
    written = inspect.signature(eval(f"lambda {shown[1:-1]}: None"))
    # As text, since signatures are equal whatever the order of their keyword-only parameters.
    assert str(written) == str(inspect.Signature(parameters))


def test_python_page_shows_the_signature_of_every_job():
    jobs = {"verify", "identify", "check", "generate", "estimate", "synthesize", "explore", "sweep"}
    assert jobs <= {name for name, _ in signatures()}


@for_each(PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists()
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_index_leads_to_every_page():
    index = ROOT / "docs/README.md"
    listed = dict(links(index) + links(ROOT / "docs/internals/README.md"))
    assert {page.resolve() for page in PAGES if page != index} <= listed.keys()


def test_pages_for_users_stay_short():
    for_users = [page for page in PAGES if page.parent.name != "internals"]
    assert sum(len(page.read_text().split()) for page in for_users) <= 25_000


def test_pages_that_the_code_names_exist():
    for source in ROOT.glob("*/hermite_*/**/*.py"):
        for page in re.findall(r"docs/[\w/-]+\.md", source.read_text()):
            assert (ROOT / page).exists(), source


def test_table_of_steps_names_files_that_exist():
    page = (ROOT / "docs/internals/architecture.md").read_text()
    text = re.search(r"(?s)## The nine steps.*?\n## ", page)[0]
    folders = re.findall(r"\]\((.*?)\)", re.search(r"(?m)^\| Step .*", text)[0])
    rows = [row.split(" | ")[2:] for row in re.findall(r"(?m)^\| \d .*", text)]
    assert len(rows) == 9
    for row in rows:
        for folder, cell in zip(folders, row, strict=True):
            for file in re.findall(r"`(\S+\.py)`", cell):
                assert (ROOT / "docs/internals" / folder / file).exists()
