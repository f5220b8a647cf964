# Each target builds the environment that it needs. Choose another Python with: make test PYTHON=python3.13 VENV=.venv313
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test check docs gallery benchmark

demo: $(VENV)/core.installed
	$(BIN)/wakeline run $(SCENARIO) --out results

test: $(VENV)/test.installed
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(TESTS)

check: $(VENV)/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/docs.installed
	$(BIN)/mkdocs build --strict

gallery: $(VENV)/core.installed
	$(BIN)/python -m figures.build_gallery

benchmark: $(VENV)/core.installed
	$(BIN)/wakeline benchmark $(SCENARIO)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("wakeline needs Python 3.11 or later: set PYTHON" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/core.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/%.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
