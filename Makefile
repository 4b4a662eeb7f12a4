PYTHON ?= python3
BIN := .venv/bin

.PHONY: install kernels demo test test-slow lint lowest quality faults corrections outlook papers shapes rhythm bench

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[files,dev]'
	touch $@

.venv/peers: .venv/installed
	$(BIN)/pip install --quiet --editable '.[bench]'
	touch $@

# One thread for NumPy, so that the benchmarks compare like with like, and test workers do not crowd each other.
test test-slow quality faults corrections outlook papers shapes rhythm bench: export OMP_NUM_THREADS := 1

demo: install
	$(BIN)/modewatch demo $(FLAGS)

kernels: install
	$(BIN)/python -c 'import estimators; estimators.compile_kernels()'
	$(BIN)/python -m compileall -q estimators modewatch service state

# The kernels and the source are compiled first, and not by each process that a test starts.
# Many tests wait for a server, so there are three workers.
test: KIND := not slow
test-slow: KIND := slow
test test-slow: kernels
	$(BIN)/pytest -n 3 --dist loadfile -m '$(KIND)'

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The service must also start and answer with the oldest release of each dependency that pyproject.toml allows.
.venv/lowest/installed: pyproject.toml
	$(PYTHON) -m venv .venv/lowest
	$(PYTHON) .ci/lowest_versions.py >.venv/lowest/versions.txt
	.venv/lowest/bin/pip install --quiet --constraint .venv/lowest/versions.txt --editable . pytest hypothesis
	touch $@

lowest: .venv/lowest/installed
	NUMBA_CACHE_DIR=.venv/lowest/kernels .venv/lowest/bin/pytest -q --disable-warnings tests/service/running/test_smoke.py

quality: .venv/peers
	$(BIN)/python -m benchmarks.quality $(FLAGS)

faults: .venv/peers
	$(BIN)/python -m benchmarks.faults

corrections: install
	$(BIN)/python -m benchmarks.corrections

outlook: install
	$(BIN)/python -m benchmarks.outlook

papers: .venv/peers
	$(BIN)/python -m benchmarks.papers

shapes: .venv/peers
	$(BIN)/python -m benchmarks.shapes

# claspy needs older releases of NumPy and SciPy than modewatch allows.
.venv/claspy/installed:
	$(PYTHON) -m venv .venv/claspy
	.venv/claspy/bin/pip install --quiet claspy
	touch $@

rhythm: .venv/peers .venv/claspy/installed
	$(BIN)/python -m benchmarks.rhythm --claspy .venv/claspy/bin/python $(FLAGS)

bench: .venv/peers
	$(BIN)/python -m benchmarks.speed $(FLAGS)
