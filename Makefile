PYTHON ?= python3
VENV ?= .venv
PORT ?= 8000
PROCESSES ?= 2
PLATFORMS ?= win32 darwin
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e
INSTALLED_FROM := pyproject.toml constraints.txt $(wildcard sampler/kernel/c/*)

.PHONY: run check test lint platforms constraints

# Start the API and a worker, align a simulated example, and keep serving.
run: $(VENV)/installed
	@PHASEWISE_LOG_LEVEL=$${PHASEWISE_LOG_LEVEL:-warning} exec $(BIN)/phasewise serve --example --port $(PORT)

# Lint, and the tests that start no server and take no time.
check: $(VENV)/installed-dev
	$(MAKE) --jobs 2 --output-sync lint test PYTEST_ARGS='--quiet -m "not slow"'

test: $(VENV)/installed-dev
	$(BIN)/pytest --numprocesses $(PROCESSES) --dist loadfile -ra $(PYTEST_ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Only Linux is tested, but the types at least must hold elsewhere.
platforms: $(VENV)/installed-dev
	for name in $(PLATFORMS); do $(BIN)/mypy --platform $$name --cache-dir .mypy_cache/$$name || exit; done

# Pin what the environment holds now: names and versions only.
constraints: $(VENV)/installed-dev
	$(BIN)/python -m pip list --format freeze --exclude phasewise --exclude pip --exclude setuptools > constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Phasewise needs Python 3.11 or newer. Name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(INSTALLED_FROM) | $(BIN)/pip
	@echo "Installing Phasewise in $(VENV); the first time, this takes a minute or two."
	$(INSTALL) .
	@touch $@

$(VENV)/installed-dev: $(INSTALLED_FROM) | $(BIN)/pip
	@echo "Installing Phasewise and its test tools in $(VENV)."
	$(INSTALL) '.[dev]'
	@touch $@ $(VENV)/installed
