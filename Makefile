PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo quick test lint benchmark mutants

demo: .venv/installed
	$(BIN)/lifereserve demo

quick: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 -m 'not slow and not servers'

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	PATH="$(CURDIR)/$(BIN):$$PATH" .ci/mypy

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

mutants: .venv/installed-dev
	$(BIN)/python -m mutants $(ONLY)

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) --editable '.[dev]'
	touch $@
