PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(shell grep -rl --include='*.py' '^@kernel\|^@inlined\|^@vectorised\|^@lean' detectors offline monitor)

.PHONY: demo test lint kafka bench

demo: .venv/.installed .venv/.kernels
	$(BIN)/breakline demo

test: .venv/.dev .venv/.kernels
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

kafka: .venv/.installed
	$(BIN)/python -m tests.support.broker

bench: .venv/.bench .venv/.kernels
	$(BIN)/python -m benchmarks.speed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@ .venv/.installed

# Numba does not notice when a kernel's callee in another file changes.
.venv/.kernels: $(KERNELS) | $(BIN)/python
	@find detectors offline monitor -name '*.nb[ic]' -delete
	@touch $@
