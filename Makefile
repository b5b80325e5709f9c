PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DRIVER_TESTS := tests/ui/test_drivers.py tests/lab/test_contact.py
OPTION_TESTS := tests/ui/test_every_option.py

.PHONY: demo test test-drivers test-options test-versions lint api bench

demo: $(VENV)/.installed
	$(BIN)/gmdss decode captures/two-beacons.sigmf-meta

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal $(addprefix --ignore ,$(DRIVER_TESTS) $(OPTION_TESTS))

# Through the real SoapySDR modules and rtl_tcp, and first contact: all in real time.
test-drivers: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto $(DRIVER_TESTS)

# Every option of every command, with and without.
test-options: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal $(OPTION_TESTS)

# A quick subset on the newest Python and libraries, and on the oldest that are declared.
test-versions: $(VENV)/.installed-dev
	$(BIN)/python tests/versions.py

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright --pythonpath $(BIN)/python

# docs/api/, from the docstrings.
api: $(VENV)/.installed-dev
	$(BIN)/python docs/make_api.py

# All benchmarks, or some: make bench ONLY="speed sensitivity"
bench: $(VENV)/.installed-dev
	cd tests && $(abspath $(BIN))/python -m benchmarks $(ONLY)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
