PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

# The public controllers that the benchmark and the slower tests read, about 500 MB.
SOURCES := $(VENV)/sources

.PHONY: designs test test-all test-exhaustive benchmark lint clean

# Builds, simulates, proves and synthesizes every example into build/.
designs: $(VENV)/.installed
	$(BIN)/fsm2hdl build designs --prove --synth ice40 --report

# What to run before a commit.
test: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto -m "not slow"

# The slower tests. Of those with many cases, it runs a sample.
test-all: $(VENV)/.installed-dev $(SOURCES)/prims.sv
	$(BIN)/pytest -n auto -m "slow and not exhaustive" --durations 10

# The cases that the sample leaves out. Run them before a release.
test-exhaustive: $(VENV)/.installed-dev $(SOURCES)/prims.sv
	$(BIN)/pytest -n auto -m exhaustive

# Prints the README's figures for the public controllers.
benchmark: $(VENV)/.installed $(SOURCES)/prims.sv
	$(BIN)/python -m benchmarks.controllers

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	find build -mindepth 1 -maxdepth 1 -type d -exec rm -r {} +

$(SOURCES)/prims.sv: benchmarks/public/requirements.txt benchmarks/public/prims.sv | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --no-compile --upgrade --target $(SOURCES) -r $<
	cp benchmarks/public/prims.sv $@

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	@echo "installing fsm2hdl into $(VENV)"
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	@echo "installing fsm2hdl and its test tools into $(VENV)"
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ $(VENV)/.installed
