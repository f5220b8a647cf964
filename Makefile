# Each target builds the environment that it needs. Choose another Python with: make test PYTHON=python3.13 VENV=.venv313
# docs/installing.md gives the same steps as plain commands, for Windows.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# uv installs several times faster than pip. Yours is used if you have it, and otherwise a copy kept in the environment.
UV := $(or $(shell command -v uv),$(VENV)/uv/bin/uv)
# uv leaves each library's bytecode to be written when it is first imported.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-docs check docs gallery benchmark

demo: $(VENV)/core.installed
	$(BIN)/wakeline run $(or $(SCENARIO),demo) --out results

test: $(VENV)/test.installed
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(TESTS)

test-slow: $(VENV)/test.installed
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m slow

test-docs: $(VENV)/test.installed
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m manual tests/test_docs.py

check: $(VENV)/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/docs.installed
	$(BIN)/mkdocs build --strict

gallery: $(VENV)/core.installed
	$(BIN)/python -m figures.build_gallery
	cd docs/cookbook && for recipe in ../../wakeline/cookbook/[a-z]*.py; do $(abspath $(BIN))/python $$recipe || exit; done

benchmark: $(VENV)/core.installed
	$(BIN)/wakeline benchmark $(SCENARIO)

# uv does not read pip's settings, so it is not fetched where they name another index.
$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("wakeline needs Python 3.11 or later: set PYTHON" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv --without-pip $(VENV)
	@command -v uv >/dev/null || $(PYTHON) -m pip config list 2>/dev/null | grep -qE '\.(index-url|no-index)' \
		|| $(PYTHON) -m pip install --quiet --only-binary uv --target $(VENV)/uv uv 2>/dev/null || true

$(VENV)/%.installed: WANTED = --editable '.$(if $(filter-out core,$*),[$*])'
$(VENV)/%.installed: pyproject.toml | $(BIN)/python
	@echo "Installing wakeline and its libraries in $(VENV)"
	@{ test -x "$(UV)" && "$(UV)" pip install --quiet --python $(BIN)/python pip $(WANTED); } \
		|| { $(BIN)/python -m ensurepip --default-pip >/dev/null && $(BIN)/python -m pip install --quiet $(WANTED); }
	@touch $@
