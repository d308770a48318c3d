PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: setup verify test lint formal mutants proofs datapaths test-vhdl test-distribution test-long test-docs cost-model bench soak constraints

# These use the tools that `hermite setup` installs, whatever else is on PATH.
test test-long test-docs test-vhdl mutants proofs datapaths: export HERMITE_IGNORE_PATH = 1

setup: .venv/developer
	@$(BIN)/python -m hermite_cli setup

verify: .venv/user
	@$(BIN)/hermite setup verilator yosys
	$(BIN)/hermite verify

# The tests start Python hundreds of times, and each would compile every changed module again.
unexport PYTHONDONTWRITEBYTECODE

# One BLAS thread for each worker, since they already fill the processors. The tests of a file
# share builds and fixtures, so they go to one worker.
test: setup
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --dist loadfile

lint: .venv/developer
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/python -m mypy

formal: .venv/developer
	$(INSTALL) ".[formal]"
	$(BIN)/python -m pytest --numprocesses auto tests/formal

# Needs GHDL. SEED=7 draws other faults, and DESIGNS="detector verilog" chooses the designs.
mutants: setup
	$(BIN)/python -m pytest --numprocesses auto -m "long or not long" tests/mutants tests/cosim/test_planted_bugs.py
	$(BIN)/python -m benchmarks.mutants $(if $(SEED),--seed $(SEED)) $(if $(DESIGNS),--designs $(DESIGNS))

proofs: setup
	$(BIN)/python -m pytest --numprocesses auto -m "long or not long" tests/proof
	$(BIN)/python -m benchmarks.proofs

datapaths: setup
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto -m "long or not long" tests/cosim/identification

test-long: setup
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto -m long

test-docs: setup
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto -m long tests/test_docs.py

# Needs GHDL with two of its back ends: `apt install ghdl ghdl-mcode ghdl-llvm`.
test-vhdl: setup
	$(BIN)/python -m pytest --numprocesses auto tests/vhdl

# Needs the distribution's own tools: `apt install verilator iverilog`.
test-distribution: .venv/developer
	@HERMITE_IGNORE_PATH=1 $(BIN)/hermite setup yosys
	$(BIN)/python -m pytest --numprocesses auto tests/distribution

cost-model: setup
	$(BIN)/python benchmarks/cost_model.py

bench: setup
	$(INSTALL) ".[bench]"
	$(BIN)/python benchmarks/bench.py

soak: setup
	$(BIN)/hermite verify --soak --frames 1000000
	$(BIN)/python benchmarks/random_configurations.py

# Moves every pinned version to its newest.
constraints: .venv/developer
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --upgrade \
		--no-header --no-annotate --quiet --output-file constraints.txt

# What a user needs. Python compiles the modules that it loads, which saves 75 MB.
.venv/user: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' || \
		{ echo "Python 3.11 to 3.14 is needed: run make with PYTHON=python3.12 or the like"; exit 2; }
	$(PYTHON) -m venv .venv
	$(INSTALL) . --no-compile
	@touch $@

# The same with nextpnr, the other extras and the tools of the tests.
.venv/developer: .venv/user
	$(INSTALL) ".[dev]"
	@touch $@
