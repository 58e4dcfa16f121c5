# Each target builds the environment it needs. `make run ARGS="--seed 2"` passes arguments on.
PYTHON ?= python3
VENV ?= .venv
LOWEST ?= .venv-lowest
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet

# The large test environment is installed without bytecode, which is then written as it is needed.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-mesa lint docs reference pictures lowest clean

run: $(VENV)/.core
	$(BIN)/famsim run --force $(ARGS)

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n 2 --dist loadgroup $(ARGS)

# What depends on Mesa's version, on Mesa 3.5 or later. That needs a PYTHON of 3.12 or later.
test-mesa: $(VENV)/.dev
	$(INSTALL) 'mesa>=3.5,<4'
	$(BIN)/python -m pytest -n 2 --dist loadgroup tests/test_model.py tests/test_release.py \
		tests/agents tests/rules tests/extending tests/closed/test_own_rules.py tests/web $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The manual as a site: open site/index.html. A broken link or anchor fails the build.
docs: $(VENV)/.docs
	PATH="$(abspath $(BIN)):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build --strict

# The manual's tables of settings and of measures, from their declarations. A test compares them.
reference: $(VENV)/.core
	$(BIN)/python -m docs.tools.reference

# The task pages' pictures, from the examples on those pages.
pictures: $(VENV)/.core
	$(BIN)/python -m docs.tools.pictures $(ARGS)

# The main jobs on the lowest version of each dependency that pyproject.toml allows. Old
# versions call what newer ones of their own dependencies deprecate, which is no failure.
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct \
		--editable '.[scale,test]'
	$(LOWEST)/bin/famsim run --engine agents -o $(LOWEST)/agents
	$(LOWEST)/bin/famsim run --engine compiled -o $(LOWEST)/compiled --no-report
	cmp $(LOWEST)/agents/population.csv $(LOWEST)/compiled/population.csv
	$(LOWEST)/bin/python -m pytest -q -W ignore::DeprecationWarning \
		tests/test_main_jobs.py tests/files tests/rosters tests/closed tests/measures tests/socsim \
		tests/projection tests/experiments/test_sensitivity.py $(ARGS)

clean:
	rm -rf $(VENV) .venv-newer $(LOWEST) site .mypy_cache .pytest_cache .ruff_cache

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	touch $@

$(VENV)/.dev: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --no-compile --editable '.[viz,scale,test,lint]'
	touch $@ $(VENV)/.core

$(VENV)/.docs: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --no-compile --editable '.[docs]'
	touch $@ $(VENV)/.core
