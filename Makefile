PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PYTEST = $(BIN)/python -m pytest -q -n 2 --dist loadfile

.PHONY: demo test test-all lint benchmark

demo: $(VENV)/has-base
	@$(BIN)/jaxhjm report examples/book.csv --market examples/market.toml

test: $(VENV)/has-test
	$(PYTEST) -m "not slow"

test-all: $(VENV)/has-test
	$(PYTEST)

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: $(VENV)/has-test
	$(BIN)/python -m benchmarks

$(VENV)/has-base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/has-%: $(VENV)/has-base
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
