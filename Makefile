PYTHON ?= python3
VENV ?= .venv
OLDEST ?= .venv-oldest
PORT ?= 9092
# More workers than a small machine has cores, because the Kafka tests mostly wait.
WORKERS ?= 4

CONSTRAINTS := constraints.txt
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint $(CONSTRAINTS)
# With PYTHONDONTWRITEBYTECODE set, each of hundreds of processes would otherwise compile the package again.
COMPILE := $(BIN)/python -m compileall -q streamverify_kafka
REQUIRE_PYTHON = $(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	echo "streamverify needs Python 3.11 or later, but $(PYTHON) gives: $$($(PYTHON) -V 2>&1)" >&2; \
	echo "Name another interpreter, as in: make $(MAKECMDGOALS) PYTHON=python3.12" >&2; \
	exit 1; }

.DELETE_ON_ERROR:
.PHONY: demo warm test test-long test-upgrade test-oldest test-connect fault-run fault-run-keyed mutate bench broker lint

demo: $(VENV)/.installed
	$(BIN)/streamverify demo

warm: $(VENV)/.installed-dev
	$(COMPILE)
	$(BIN)/python -m tests.warm

test: warm
	$(BIN)/python -m pytest -n $(WORKERS) --dist worksteal -m 'not long' $(ARGS)

test-long: warm
	$(BIN)/python -m pytest -n $(WORKERS) --dist worksteal -m long $(ARGS)

test-upgrade: warm
	$(BIN)/python -m pytest -n $(WORKERS) --dist worksteal tests/upgrade/from_releases.py $(ARGS)

test-oldest:
	$(MAKE) test VENV=$(OLDEST) CONSTRAINTS=$(OLDEST)/lower-bounds.txt

test-connect: $(VENV)/.installed-dev
	$(BIN)/python -m pytest tests/connect/end_to_end.py $(ARGS)

fault-run: $(VENV)/.installed-dev
	$(BIN)/python -m tests.kafka.fault_run $(ARGS)

fault-run-keyed: $(VENV)/.installed-dev
	$(BIN)/python -m tests.kafka.keyed_fault_run $(ARGS)

mutate: $(VENV)/.installed-dev
	$(BIN)/python -m tests.mutation $(ARGS)

bench: $(VENV)/.installed-dev
	$(COMPILE)
	$(BIN)/python -m benchmarks $(ARGS)

broker:
	@$(REQUIRE_PYTHON)
	@exec $(PYTHON) -m tests.broker $(PORT)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# pip is the last thing that venv writes, so a half-made environment is made again.
$(BIN)/pip:
	@$(REQUIRE_PYTHON)
	$(PYTHON) -m venv $(VENV)

$(VENV)/lower-bounds.txt: pyproject.toml tests/lower_bounds.py | $(BIN)/pip
	$(BIN)/python -m tests.lower_bounds > $@

$(VENV)/.installed: pyproject.toml $(CONSTRAINTS) | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml $(CONSTRAINTS) | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch $(VENV)/.installed $@
