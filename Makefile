# Each target creates .venv and installs what it needs, at the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# pip compiles nothing of an editable install, and every run is a new process.
COMPILE := $(BIN)/python -m compileall -q sunvane shared wind_assets pv_assets dbt_like_sql

.PHONY: demo quick test lint pytest benchmarks docs

demo: .venv/installed
	$(BIN)/sunvane demo

quick: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 -m "not slow"

test: lint pytest

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pytest: .venv/installed-dev
	$(BIN)/pytest --numprocesses 3

benchmarks: .venv/installed-dev
	$(BIN)/python -m benchmarks

docs: .venv/installed
	$(BIN)/python -m sunvane.reference docs

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	$(COMPILE)
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[dev]"
	$(COMPILE)
	touch $@ .venv/installed
