PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: run test test-browser lint docs notebook bench

run: $(VENV)/.run
	$(BIN)/rqprice reproduce

test: $(VENV)/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto

test-browser: $(VENV)/.test $(VENV)/.browser
	$(BIN)/pytest -m browser

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: $(VENV)/.docs
	$(BIN)/python docs/reference_tables.py
	$(BIN)/mkdocs build --strict

# Runs the example notebook. Add `FLAGS=--inplace` to store its output.
notebook: $(VENV)/.docs
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter execute $(FLAGS) examples/analyses.ipynb

# `make bench ONLY="solver startup"` runs some of them.
bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

$(VENV)/.run: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	touch $@

$(VENV)/.lint $(VENV)/.docs $(VENV)/.browser: $(VENV)/.%: $(VENV)/.run
	$(INSTALL) --editable '.[$*]'
	touch $@

# stockpyl pins an old Sphinx, and statsforecast an old pandas, that they do not need here.
$(VENV)/.test: $(VENV)/.run
	$(INSTALL) --editable '.[test]'
	$(INSTALL) --no-deps stockpyl
	touch $@

$(VENV)/.bench: $(VENV)/.run
	$(INSTALL) --editable '.[bench]'
	$(INSTALL) --no-deps stockpyl statsforecast utilsforecast
	touch $@
