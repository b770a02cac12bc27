PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint manual

demo: .venv/installed
	$(BIN)/python synthesize.py method=twostream target=fire

test: lint
	$(BIN)/python -m pytest -n 2

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

manual: .venv/installed
	$(BIN)/python -m motiontex.manual docs/*.md

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
