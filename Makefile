PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: designs test lint clean

# Builds, simulates, proves and synthesizes every example into build/.
designs: $(VENV)/.installed
	$(BIN)/fsm2hdl build designs --prove --synth ice40 --report

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	find build -mindepth 1 -maxdepth 1 -type d -exec rm -r {} +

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
