# Every target installs what it needs into .venv.
PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

# The published data, if a copy is at hand. Without it the tests that need them are skipped.
FSWIDGETS_DATA ?= $(abspath $(wildcard ../shared/data))
ifneq ($(FSWIDGETS_DATA),)
export FSWIDGETS_DATA
endif
REFERENCE_FITS ?= $(abspath $(wildcard ../shared/reference/fits.csv))

.PHONY: app lab test lint browser oldest bench optimum screenshot dist

app: .venv/installed
	$(BIN)/fswidgets app --example $(ARGS)

lab: .venv/installed-test
	$(BIN)/python -m jupyterlab notebooks

# Compiling first spares each test process from doing it.
test: lint browser
	$(BIN)/fswidgets compile
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile --nbval-lax $(ARGS)

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

browser: .venv/installed-test
	$(BIN)/python -m scripts.install_browser

oldest: browser
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --clear --seed --python $(BIN)/python .venv/oldest
	$(BIN)/uv pip install --python .venv/oldest --resolution lowest-direct --editable ".[test]"
	OPENBLAS_NUM_THREADS=1 .venv/oldest/$(notdir $(BIN))/python -m pytest -n 2 --dist loadfile --nbval-lax $(ARGS)

bench: browser
	$(BIN)/python -m benchmarks.speed $(ARGS)

optimum: .venv/installed
	$(BIN)/python -m benchmarks.optimum $(REFERENCE_FITS)

screenshot: browser
	$(BIN)/python -m scripts.screenshot docs/explorer.png

dist: .venv/installed-test
	$(BIN)/python -m build

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-test: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@ .venv/installed
