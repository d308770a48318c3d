"""The tree's own rules: imports run one way and never in a circle."""

import ast
import re
from graphlib import TopologicalSorter
from importlib import import_module

from hermite_cli.main import COMMANDS
from hermite_model.options import as_flags
from support import ROOT

LAYERS = ["hermite_model", "hermite_hdl", "hermite_cosim", "hermite_explore", "hermite_cli"]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts[1:]): path
    for layer in LAYERS
    for path in (ROOT / layer.removeprefix("hermite_") / layer).rglob("*.py")
}


def imports(module):
    """Those inside functions, and those that are only for type checking, count too."""
    for node in ast.walk(ast.parse(FILES[module].read_text())):
        if isinstance(node, ast.Import):
            candidates = [[alias.name] for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = module.split(".")[: -node.level] if node.level else []
            base = ".".join(filter(None, [*above, node.module]))
            candidates = [[f"{base}.{alias.name}", base] for alias in node.names]
        else:
            continue
        for names in candidates:
            yield from [n for name in names for n in (name, f"{name}.__init__") if n in FILES][:1]


GRAPH = {module: set(imports(module)) - {module} for module in FILES}


def test_imports_run_down_the_layers():
    def layer(module):
        return LAYERS.index(module.split(".")[0])

    assert "hermite_model.golden.model" in GRAPH["hermite_model.__init__"]
    assert [(a, b) for a in GRAPH for b in GRAPH[a] if layer(b) > layer(a)] == []


def test_no_import_runs_in_a_circle():
    assert len(list(TopologicalSorter(GRAPH).static_order())) == len(FILES)


def test_each_step_has_a_file_of_one_name_in_all_three_models():
    hardware = {
        name.split(".")[-1] for name in FILES if re.search("detection|reconstruction", name)
    }
    for step in ("transform", "sigma", "kappa", "threshold", "solver", "inverse"):
        assert {f"hermite_model.golden.{step}", f"hermite_model.fixed.{step}"} <= FILES.keys()
        assert step in hardware


def messages(module):
    """Every string that is not a docstring, with its placeholders left in."""
    tree = ast.parse(FILES[module].read_text())
    alone = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in alone:
            yield node.value


def test_library_names_arguments_that_the_command_line_can_spell():
    for command in COMMANDS:
        import_module(f"hermite_cli.commands.{command}")
    library = [m for m in FILES if not m.startswith(("hermite_cli", "hermite_model.options"))]
    texts = [text for module in library for text in messages(module)]
    named = {name for text in texts for name in re.findall(r"`([a-z_]+)[=`]", text)}
    assert "noise_rms" in named
    assert [name for name in named if not as_flags(f"`{name}`").startswith("--")] == []
    assert [text for text in texts if re.search(r"\b(give|with|use|try|needs?) --", text)] == []


def test_every_signal_has_a_name_that_any_python_finds():
    """Amaranth reads a signal's name from the bytecode, and only a plain assignment is sure."""
    unnamed = []
    for module in (name for name in FILES if name.startswith("hermite_hdl")):
        nodes = list(ast.walk(ast.parse(FILES[module].read_text())))
        plain = {n.value for n in nodes if isinstance(n, ast.Assign) and len(n.targets) == 1}
        for call in (node for node in nodes if isinstance(node, ast.Call) and node not in plain):
            is_named = any(keyword.arg == "name" for keyword in call.keywords)
            if ast.unparse(call.func) in ("Signal", "Signal.like") and not is_named:
                unnamed.append((module, call.lineno))
    assert unnamed == []
