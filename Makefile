ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
BIN := .venv/$(SCRIPTS)

# Between them, these use every dependency.
SMOKE := tests/media tests/runs/test_released_files.py tests/reporting tests/flow/test_labels.py \
	tests/runs/test_lightning_habits.py::test_tensorboard_gets_figures_and_pictures \
	tests/runs/test_options.py tests/test_cli.py::test_sweep_engines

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
	".venv-lowest/$(SCRIPTS)/python" -m pytest -W ignore $(SMOKE)

manual: .venv/installed
	"$(BIN)/python" -m motiontex.manual docs/*.md

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet --editable ".[dev]"
	$(PYTHON) -c "open('$@', 'w')"
