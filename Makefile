PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint quality papers shapes bench

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[files,dev]'
	touch $@

.venv/peers: .venv/installed
	$(BIN)/pip install --quiet --editable '.[bench]'
	touch $@

# One thread for NumPy, so that the benchmarks compare like with like, and two test workers fit two cores.
test quality papers shapes bench: export OMP_NUM_THREADS := 1

demo: install
	$(BIN)/modewatch demo

test: install
	$(BIN)/pytest -n 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

quality: .venv/peers
	$(BIN)/python -m benchmarks.quality $(FLAGS)

papers: .venv/peers
	$(BIN)/python -m benchmarks.papers

shapes: .venv/peers
	$(BIN)/python -m benchmarks.shapes

bench: .venv/peers
	$(BIN)/python -m benchmarks.speed
