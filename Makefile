PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest -n auto -q

.PHONY: demo test test-bounds lint bench clean

demo: .venv/.plot
	$(BIN)/xinterp demo -o demo-output --overwrite

test: .venv/.test
	$(PYTEST)

# Kernels check no bounds. This runs the tests on kernels that do, compiled into a cache of their own.
test-bounds: .venv/.test
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$(CURDIR)/.boundscheck_cache $(PYTEST)

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench
	$(BIN)/python -m benchmarks $(ROWS)

clean:
	rm -rf .venv .*_cache .hypothesis demo-output

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "xinterp needs Python 3.11 or later: pass PYTHON=python3.11 to make.")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

# One stamp for each extra of pyproject.toml.
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
