# Each target sets up what it needs, in a virtual environment of its own, from just python3 and make.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo docs guides test test-oldest benchmarks clean

demo: $(VENV)/.installed
	$(BIN)/linemix demo

# The manual as a site. Open build/manual/index.html: it needs no network.
docs: $(VENV)/.installed-for-docs
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/mkdocs build --strict

# Runs the manual's commands, and puts what they print and draw into its pages.
guides: $(VENV)/.installed-for-tests
	$(BIN)/python -m tests.pages

test: $(VENV)/.installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses 2 --dist worksteal

# The tests, on the oldest version of each dependency that pyproject.toml allows. It needs Python 3.11.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/python -m pip install --quiet --constraint constraints-oldest.txt --editable ".[dask,docs,scip]" \
		hypothesis jsonschema openpyxl playwright pytest pytest-xdist
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv-oldest/bin/pytest --quiet --numprocesses 2 --dist worksteal

benchmarks: $(VENV)/.installed-for-tests
	$(BIN)/python -m benchmarks

clean:
	rm -rf $(VENV) .venv-oldest build linemix-demo

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.installed-for-docs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[docs]"
	touch $@ $(VENV)/.installed

$(VENV)/.installed-for-tests: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[dask,docs,scip,test]"
	touch $@ $(VENV)/.installed $(VENV)/.installed-for-docs
