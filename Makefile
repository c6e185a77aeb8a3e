PYTHON ?= python3
VENV ?= .venv
TORCH ?= torch==2.13.0
BIN := $(VENV)/bin

.PHONY: demo test slow partners examples docs lint clean

demo: $(VENV)/.installed-all
	$(BIN)/eegpipe demo --out demo

test: $(VENV)/.installed-test
	$(BIN)/python -m compileall -q eegpipe
	$(BIN)/pytest -n auto

slow: $(VENV)/.installed-test
	$(BIN)/pytest -n auto -m slow

# torch comes first, so that pip keeps a build without CUDA where the machine has one.
partners: $(VENV)/.installed-test
	$(BIN)/python -m pip install --quiet "$(TORCH)"
	$(MAKE) $(VENV)/.installed-partners
	$(BIN)/pytest -n auto -m partners

examples: $(VENV)/.installed-test
	$(BIN)/pytest -n auto -m example tests/manual

docs: $(VENV)/.installed-docs
	$(BIN)/python docs/build_site.py site

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf $(VENV) demo dist site

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
