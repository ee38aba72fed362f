PYTHON ?= python3
BIN := .venv/bin
QUIETLY := --quiet --disable-pip-version-check

.PHONY: demo test test-slow test-oldest mutants lint docs bench

demo: .venv/installed
	@$(BIN)/sympatry table li2021

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal

test-slow: .venv/installed-dev
	$(BIN)/pytest -m slow --numprocesses 2 --dist worksteal

test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	$(PYTHON) .ci/oldest.py > .venv-oldest/constraints.txt
	.venv-oldest/bin/python -m pip install $(QUIETLY) --constraint .venv-oldest/constraints.txt --editable '.[dev]'
	.venv-oldest/bin/pytest --numprocesses 2

mutants: .venv/installed-dev
	$(BIN)/python tests/mutants.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/mkdocs build

bench: .venv/installed-dev
	$(BIN)/python -m pip install $(QUIETLY) --editable '.[bench]'
	@$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install $(QUIETLY) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install $(QUIETLY) --editable '.[dev]'
	@touch $@ .venv/installed
