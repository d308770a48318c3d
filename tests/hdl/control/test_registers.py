import subprocess

from hermite_hdl.control.registers import PRIOR_REGISTERS, THRESHOLD_REGISTERS, identifier
from hermite_model import Config
from support import ROOT, c_compiler

CONFIG = Config(runtime_threshold=True)


def test_docs_hold_the_table_that_the_registers_yield():
    assert THRESHOLD_REGISTERS.table() in (ROOT / "docs/reference/threshold.md").read_text()


def test_identifier_follows_results_and_not_lanes():
    changes = [{}, {"length": 199}, {"rounding": "floor"}, {"kappa": "UQ3.14"}, {"sample": "Q2.14"}]
    assert len({identifier(CONFIG.replace(**change)) for change in changes}) == len(changes)
    assert identifier(CONFIG.replace(lanes=3)) == identifier(CONFIG)


def test_header_compiles_with_the_documented_values(tmp_path):
    (tmp_path / "core.h").write_text(THRESHOLD_REGISTERS.c_header(CONFIG, "core"))
    (tmp_path / "main.c").write_text(
        '#include "core.h"\n#include "core.h"\n'
        '_Static_assert(CORE_P_NN_OFFSET == 8 && CORE_FRAMING_ERRORS_OFFSET == 0x24, "");\n'
        '_Static_assert(CORE_P_NN_MIN == 0x80000000 && CORE_P_NN_MAX == 4294963001, "");\n'
        '_Static_assert(CORE_FLOOR_RESET == 32 && CORE_FLOOR_MAX == 0xFFFFFF, "");\n'
        '_Static_assert(CORE_P_NN_CODE(0.99) == CORE_P_NN_RESET, "");\n'
    )
    subprocess.run(
        [c_compiler(), "-fsyntax-only", "-Wall", "-Werror", "main.c"], cwd=tmp_path, check=True
    )


def test_manual_shows_the_registers_of_a_prior():
    assert PRIOR_REGISTERS.table() in (ROOT / "docs/reference/prior.md").read_text()
