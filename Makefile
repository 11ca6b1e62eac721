# Every target installs what it needs into .venv.
PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# A uv on PATH, or else one that pip puts into .venv.
UV ?= $(or $(shell command -v uv),$(BIN)/uv)

# uv leaves the bytecode to the first import, which is quickest, so Python has to keep it.
unexport PYTHONDONTWRITEBYTECODE

# The published data, if a copy is at hand. Without it the tests download them.
FSWIDGETS_DATA ?= $(abspath $(wildcard ../shared/data))
ifneq ($(FSWIDGETS_DATA),)
export FSWIDGETS_DATA
endif
REFERENCE_FITS ?= $(abspath $(wildcard ../shared/reference/fits.csv))
# Material would advise against MkDocs 2, which pyproject.toml already rules out.
SITE_SETTINGS := OPENBLAS_NUM_THREADS=1 NO_MKDOCS_2_WARNING=1

.PHONY: app lab test docs compiled lint coverage browser oldest bench optimum screenshot dist
.DELETE_ON_ERROR:

app: .venv/installed
	@echo "Starting the app."
	$(BIN)/fswidgets app --example $(ARGS)

# In a container the user is often root.
lab: .venv/installed-lab
	$(BIN)/python -m jupyterlab notebooks --allow-root $(ARGS)

# With ARGS, which choose some of the tests, the site is not built.
test: .venv/installed-test
	$(MAKE) --jobs=2 $(if $(ARGS),compiled,docs) lint browser
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

# This is also the test of the lessons. A warning fails it.
docs: compiled
	$(SITE_SETTINGS) $(BIN)/python -m mkdocs build
	@echo "Open build/site/index.html."

# Compiling first spares each test process and each lesson from doing it.
compiled: .venv/installed-test
	$(BIN)/fswidgets compile

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

coverage:
	$(MAKE) test ARGS="--cov=fswidgets --cov-report=term:skip-covered --cov-report=html $(ARGS)"

browser: .venv/installed-test
	$(BIN)/python -m scripts.install_browser

oldest: browser
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --clear --seed --python $(BIN)/python .venv/oldest
	$(BIN)/uv pip install --python .venv/oldest --resolution lowest-direct --editable ".[test]"
	$(SITE_SETTINGS) .venv/oldest/$(notdir $(BIN))/python -m mkdocs build
	OPENBLAS_NUM_THREADS=1 .venv/oldest/$(notdir $(BIN))/python -m pytest -n 2 --dist loadfile $(ARGS)

bench: browser
	$(BIN)/python -m benchmarks.speed $(ARGS)

optimum: .venv/installed
	$(BIN)/python -m benchmarks.optimum $(REFERENCE_FITS)

screenshot: browser
	$(BIN)/python -m scripts.screenshot docs
	$(BIN)/python -m scripts.pictures docs/pictures

dist: .venv/installed-test
	$(BIN)/python -m build

# Python takes seconds to put pip into .venv, so that is left to uv where possible.
own_pip = { $(BIN)/python -m ensurepip >/dev/null && $(BIN)/python -m pip install $(1); }
FETCH_UV = { $(PYTHON) -m pip --python $(BIN)/python install uv || $(call own_pip,uv); }

# $(call install,what). uv reads none of pip's settings, such as a mirror.
define install
@echo "Installing fswidgets and what it needs into .venv. This happens once."
@{ $(if $(filter $(BIN)/uv,$(UV)),$(FETCH_UV) &&) \
	"$(UV)" pip install --python $(BIN)/python pip --editable "$(1)"; } || \
{ echo "uv could not install it, so pip takes over. That can take a few minutes."; \
	$(call own_pip,--editable "$(1)"); }
endef

.venv/pyvenv.cfg:
	@echo "Making a Python environment in .venv."
	@$(PYTHON) -m venv --without-pip .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(call install,.)
	@touch $@

.venv/installed-lab: pyproject.toml | .venv/pyvenv.cfg
	$(call install,.[lab])
	@touch $@ .venv/installed

.venv/installed-test: pyproject.toml | .venv/pyvenv.cfg
	$(call install,.[test])
	@touch $@ .venv/installed .venv/installed-lab
