PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PAPERS := donkoh2024 abdirashid2021 nyerere2017 mohammed2022 ucheiwe2019

.PHONY: demo test lint bench gallery

demo: $(VENV)/installed
	@$(BIN)/compartmental report $(PAPERS)

test: $(VENV)/installed-dev
	$(BIN)/pytest -q -n auto

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/installed-dev $(VENV)/installed-bench
	@for script in benchmarks/[a-z]*.py; do PYTHONPATH=. $(BIN)/python $$script || exit 1; done

gallery: $(VENV)/installed
	$(BIN)/python docs/gallery.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/installed-%: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
