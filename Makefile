# Each target makes the virtual environment that it needs; only Python 3.11 and make are assumed.
PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
# Without cached bytecode, every stage of a pipe would compile tsk again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint papers bench docs wheel clean

demo: $(VENV)/.has-tsk
	@bash examples/demo.sh

# TESTS=--exhaustive adds the rest of the long sweeps, and starts every tsk process afresh.
test: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal $(TESTS)

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m tools.manpages --check
	$(BIN)/python -m tools.reference --check

PAPERS := $(notdir $(patsubst %/run.sh,%,$(wildcard examples/papers/*/run.sh)))
.PHONY: $(PAPERS)
papers: $(PAPERS)
$(PAPERS): $(VENV)/.has-tsk
	mkdir -p build/papers/$@
	cd build/papers/$@ && bash ../../../examples/papers/$@/run.sh

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks.run $(TOPICS)

docs: $(VENV)/.has-tsk
	$(BIN)/python -m tools.examples --pictures
	$(BIN)/python -m tools.manpages
	$(BIN)/python -m tools.reference

wheel: $(VENV)/.has-lint
	$(BIN)/python -m build --wheel

clean:
	rm -rf $(VENV) build dist

$(VENV)/.has-tsk: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.has-%: $(VENV)/.has-tsk
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
