PYTHON ?= python3
BIN := .venv/bin

.PHONY: install run test lint openapi

install: .venv/.installed

.venv/.installed: pyproject.toml uv.lock
	test -x $(BIN)/uv || { $(PYTHON) -m venv .venv && $(BIN)/python -m pip install --quiet uv; }
	$(BIN)/uv sync --quiet --locked --inexact --all-extras --python $(BIN)/python
	touch $@

run: install
	$(BIN)/sliceplan serve --demo

test: install
	$(BIN)/pytest -n 2

openapi: install
	$(BIN)/python -m app.api > openapi/openapi.json

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
