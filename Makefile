PYTHON ?= python3
BIN := .venv/bin
unexport PYTHONDONTWRITEBYTECODE
RUNNABLE := .venv/.runnable
READY := .venv/.ready
# Or the first large solve would wait for it.
COMPILE := $(BIN)/python -m snpop_core.solve.response.simplex

.PHONY: run test test-quick lint bench test-lowest

run: $(RUNNABLE)
	$(BIN)/snpop app $(ARGS)

test: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadgroup --no-loadscope-reorder $(ARGS)

# For the inner loop: no browser, no outside data, no slow test, and two seeds of each random one.
test-quick: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --quick -q $(ARGS)

bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The tests, on the lowest version of each dependency that pyproject.toml allows.
test-lowest: $(READY)
	$(PYTHON) -m venv --clear build/lowest
	$(BIN)/python -c 'import tomllib; p = tomllib.load(open("pyproject.toml", "rb"))["project"]; print(*(d.split(",")[0].replace(">=", "==") for d in p["dependencies"] + p["optional-dependencies"]["cluster"]), sep="\n")' > build/lowest/pins.txt
	build/lowest/bin/python -m pip install --quiet -r build/lowest/pins.txt --editable ".[dev]"
	build/lowest/bin/python -m pytest -n 2 --dist loadgroup --no-loadscope-reorder $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("snpop needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

# Only what running needs.
$(RUNNABLE): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	$(COMPILE)
	touch $@

# That, and the tools for tests and checks.
$(READY): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	$(COMPILE)
	touch $@ $(RUNNABLE)
