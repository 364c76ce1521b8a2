# Every target sets up .venv first if it has to. ARGS goes to the tool: make check ARGS="--seed 7"
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: check test lint types format package setup

# A few cases for each of some 400 theorems. Without --cases, each gets about thirty times as many.
EFFORT ?= --cases 30

check: $(READY)
	$(BIN)/refute check $(EFFORT) $(ARGS)

test: $(READY)
	$(BIN)/python -m pytest -n auto $(ARGS)

lint: $(READY)
	bash ci/lint.sh

types: $(READY)
	bash ci/types.sh

format: $(READY)
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .

package: $(READY)
	bash ci/package.sh

setup: $(READY)

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Refute needs Python 3.11 or later: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
