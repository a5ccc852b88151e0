PYTHON ?= python3
BIN := .venv/bin
# The folder of public data sets that docs/training.md describes.
DATA ?= ../shared/data
# The tests start hundreds of processes, and without bytecode each would compile every module.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs kafka bench train scoreboard

demo: .venv/.installed
	$(BIN)/breakline demo

# More workers than cores, because many tests spend their time waiting for servers.
test: .venv/.dev
	$(BIN)/pytest -n 5 --dist loadfile --no-loadscope-reorder

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed
	$(BIN)/python -m docs.generate

kafka: .venv/.installed
	$(BIN)/python -m tests.support.broker

train: .venv/.dev
	$(BIN)/python -m training $(DATA) $(FLAGS)

scoreboard: .venv/.dev
	$(BIN)/python -m training.scoreboard $(DATA) $(FLAGS)

bench: .venv-bench/.installed
	.venv-bench/bin/python -m benchmarks.speed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	@touch $@ .venv/.installed

# The peers hold some of our libraries back, so they get an environment of their own.
.venv-bench/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --editable '.[bench]'
	@touch $@

# The main jobs on the lowest version of each dependency. It needs the lowest Python, 3.11.
.PHONY: lowest
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python tests/support/lowest.py >.venv-lowest/pins.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/pins.txt --editable '.[dev]'
	NUMBA_CACHE_DIR=.venv-lowest/numba .venv-lowest/bin/pytest -m 'not kafka and not programs' \
		tests/test_docs.py tests/interface tests/monitor/config tests/monitor/messages \
		tests/monitor/metrics tests/monitor/sinks tests/monitor/state tests/monitor/web \
		tests/monitor/daemon/test_stdin.py tests/monitor/cli/test_main.py \
		tests/monitor/cli/test_replay.py tests/monitor/sources/files
