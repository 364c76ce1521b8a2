# Every target sets up .venv first if it has to. ARGS goes to the tool: make check ARGS="--seed 7"
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PRESSING := $(foreach name,kernel compiled generation enumerate laws,tests/test_$(name).py)
KERNEL := build_kernel.py $(wildcard src/refute/kernel/[a-z]*.py)

.PHONY: check test lint types docs format package setup

# A quick look at some 400 theorems. Without --cases, each gets about three seconds.
EFFORT ?= --cases 200

check: .venv/.native
	@$(BIN)/refute check --brief $(EFFORT) $(ARGS)
	@printf '\nA lemma that is false as printed, found by a search from nothing:\n\n'
	@$(BIN)/refute check lambda_i --theorem principal_typing_as_printed --no-regressions
	@printf '%s\n' '' 'Next:' \
	  '  $(BIN)/refute check lambda_i    one calculus, theorem by theorem' \
	  '  $(BIN)/refute init FOLDER       a project of your own; see docs/tutorial.md' \
	  '  docs/errata.md                     the other claims that are false as printed'

# The tests that press hardest on the kernel run again with its bounds checks on.
test: .venv/.native .venv/.checked
	$(BIN)/python -m pytest -n auto $(ARGS)
	$(if $(ARGS),,REFUTE_KERNEL=checked $(BIN)/python -m pytest -n auto $(PRESSING))

lint: $(READY)
	bash ci/lint.sh

types: $(READY)
	bash ci/types.sh

docs: $(READY)
	bash ci/docs.sh

format: $(READY)
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .

package: $(READY)
	bash ci/package.sh

setup: .venv/.native

.venv/.native .venv/.checked: .venv/.%: $(KERNEL) | $(READY)
	@echo 'Building the kernel'
	@$(BIN)/python build_kernel.py $*
	@touch $@

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Refute needs Python 3.11 or later: try make PYTHON=python3.11")'
	@echo 'Setting up .venv'
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@
