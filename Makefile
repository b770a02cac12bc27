ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
BIN := .venv/$(SCRIPTS)

.PHONY: demo test lint manual test-lowest

demo: .venv/installed
	"$(BIN)/python" synthesize.py method=twostream target=fire

test: lint
	"$(BIN)/python" -m pytest -n 2

lint: .venv/installed
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

# Every dependency at the floor that pyproject.toml gives it.
test-lowest: .venv/installed
	"$(BIN)/uv" venv --quiet --clear --python "$(BIN)/python" .venv-lowest
	"$(BIN)/uv" pip install --quiet --python .venv-lowest --resolution lowest-direct -e ".[optuna,submitit]" "pytest>=8"
	".venv-lowest/$(SCRIPTS)/python" -m pytest -W ignore -m smoke

manual: .venv/installed
	"$(BIN)/python" -m motiontex.manual docs/*.md

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet --editable ".[dev]"
	$(PYTHON) -c "open('$@', 'w')"
