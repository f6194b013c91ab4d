PYTHON ?= python3
BIN := .venv/bin
# The planner's hot loops, which the first large plan would otherwise compile.
COMPILE := $(BIN)/python -c 'from controller.planning.solver import warm_up; warm_up()'
# Container images often set this, and then every process compiles its imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test coverage lint hooks install schemas help-pages clean

demo: .venv/station
	@$(BIN)/chargefleet demo $(ARGS)

# A first run compiles the tests beside the solver, or each process would do so for itself.
# The real-time tests mostly wait, so they go first, and a third process works meanwhile.
test: .venv/dev
	$(COMPILE) & test -d tests/__pycache__ || $(BIN)/pytest --collect-only >/dev/null; wait $$!
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder -rs $(ARGS)

# Lint, and one case of each test that needs no other process, broker, real time or planning.
quick: lint
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m 'not slow' --max-cases 1 --quiet $(ARGS)

# The interlocks, and the code that grants and times leases. Their own tests must take every branch.
LEASE_CODE := leased unleased meter frames
coverage: .venv/dev
	$(BIN)/pytest --quiet -k 'not simavr' --cov-branch --cov-fail-under=100 --cov-report=term-missing \
		--cov=controller.agent.safety tests/agent/safety --cov=firmware_bridge.timer \
		--cov=firmware_bridge.transmitter.readback \
		$(LEASE_CODE:%=--cov=firmware_bridge.transmitter.%) \
		$(LEASE_CODE:%=tests/firmware_bridge/transmitter/test_%.py)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

hooks: .venv/dev
	$(BIN)/pre-commit install

install: .venv/station
	$(COMPILE)

schemas: .venv/station
	$(BIN)/python -m controller.messages.schemas docs/schemas

help-pages: .venv/station
	$(BIN)/python -m controller.cli.help_pages

clean:
	rm -rf .venv

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("chargefleet needs Python 3.11 or newer" if sys.version_info < (3, 11) else 0)'
	@echo 'Making a Python environment in .venv ...'
	@$(PYTHON) -m venv .venv

# Turns pip's output into a few short lines. If it fails, its last lines are shown as they are.
PIP_PROGRESS = found=0; while read -r line; do case "$$line" in \
	Collecting*) found=$$((found + 1)); [ $$((found % 10)) -ne 0 ] || echo "  $$found packages found";; \
	'Installing collected'*) echo '  unpacking them, which takes longest';; \
	'WARNING: Retrying'*) echo '  the package index did not answer; trying again';; \
	esac; done

# This file and the next record that their extra is installed. A pipe hides pip's exit status, so
# this one is also what tells whether pip succeeded.
.venv/station: pyproject.toml constraints.txt | $(BIN)/pip
	@echo 'Installing chargefleet and its libraries there. This takes a minute or two, once.'
	@rm -f $@
	@{ $(BIN)/pip install --disable-pip-version-check --constraint constraints.txt --editable '.[station]' \
		&& touch $@; } 2>&1 | tee .venv/pip.log | { $(PIP_PROGRESS); }
	@test -f $@ || { tail -n 30 .venv/pip.log; echo 'The install failed. All of its output is in .venv/pip.log.'; exit 1; } >&2
	@echo 'Installed. The command is $(BIN)/chargefleet.'; echo

# uv takes a tenth of pip's time. It reads none of pip's settings, such as a mirror, so pip takes
# over if it fails. Modules are compiled when they are first imported, and most never are.
PINNED := --quiet --no-compile --disable-pip-version-check --constraint constraints.txt
.venv/dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install $(PINNED) uv && $(BIN)/uv pip install --python .venv $(PINNED) --editable '.[dev]' \
		|| $(BIN)/pip install $(PINNED) --editable '.[dev]'
	touch $@ .venv/station
