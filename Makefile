PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/installed

.PHONY: demo test lint install benchmark package

demo: $(READY)
	$(BIN)/natality run --delay 4

# The first command compiles the kernels once, so that the test workers need not.
test: $(READY)
	$(BIN)/python -c "import natality as nt; nt.validate(nt.simulate(nt.Scenario(years=1), women=10))"
	$(BIN)/pytest -n auto --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(READY)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[benchmarks]"
	$(BIN)/python benchmarks/run.py

package:
	tests/check_package.sh

install: $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@
