PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --editable
PYTEST := $(BIN)/pytest -n auto --dist worksteal

.PHONY: demo test test-slow lint install benchmark package

demo: $(VENV)/with-main
	$(BIN)/natality run --delay 4

test: $(VENV)/with-dev
	$(BIN)/python tests/compile_kernels.py
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/with-dev
	$(PYTEST) -m slow

lint: $(VENV)/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/with-benchmarks
	$(BIN)/python benchmarks/run.py

package:
	tests/check_package.sh

install: $(VENV)/with-dev

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/with-main: pyproject.toml | $(BIN)/pip
	$(PIP) .
	touch $@

$(VENV)/with-%: pyproject.toml | $(BIN)/pip
	$(PIP) ".[$*]"
	touch $@
