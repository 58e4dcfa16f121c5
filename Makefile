# Each target builds the environment it needs. `make run ARGS="--seed 2"` passes arguments on.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet

# The large test environment is installed without bytecode, which is then written as it is needed.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test lint clean

run: $(VENV)/.core
	$(BIN)/famsim run --force $(ARGS)

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n 2 --dist loadgroup $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf $(VENV) .mypy_cache .pytest_cache .ruff_cache

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	touch $@

$(VENV)/.dev: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --no-compile --editable '.[viz,scale,test,lint]'
	touch $@ $(VENV)/.core
