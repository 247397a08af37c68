PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# The history behind the bundled model may not be redistributed; see docs/development.md.
HISTORY ?= ../shared/data/dk1_annual.csv.gz
CREDIT := Prices: DK1 day-ahead, Energinet. Wind: Renewables.ninja, north Jutland (Pfenninger \
and Staffell, CC BY-NC 4.0), with gaps filled from ENTSO-E. Hydrogen prices: made up by the \
recipe of Farah, Sørensen, Främling and Simurda.

.PHONY: demo install test lint openapi bundled-model requirements

demo: install
	$(BIN)/h2sched demo

install: $(VENV)/.runtime

test: $(VENV)/.development
	$(BIN)/python -m pytest -n 2 --dist worksteal

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

openapi: install
	$(BIN)/python -c "import json, service.app as app; \
		print(json.dumps(app.create_app().openapi(), indent=1))" > openapi.json

bundled-model: install
	$(BIN)/h2sched train $(HISTORY) --timezone Europe/Copenhagen --years 2017-2022 \
		--volume-kg 48000 --restarts 8 --credit "$(CREDIT)" \
		-o h2sched/bundled_model.json

# Needs uv. Existing pins are kept; add UPGRADE=--upgrade to move them.
COMPILE := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 \
	--no-header --no-annotate $(UPGRADE)
requirements:
	$(COMPILE) --extra dev -o requirements-dev.txt
	$(COMPILE) --constraint requirements-dev.txt -o requirements.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "h2sched needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: requirements.txt pyproject.toml | $(BIN)/python
	@echo "Installing into $(VENV), which takes a minute or two the first time."
	$(PIP) -r requirements.txt
	$(PIP) --no-deps --editable .
	@touch $@

$(VENV)/.development: requirements-dev.txt $(VENV)/.runtime
	$(PIP) -r requirements-dev.txt
	@touch $@
