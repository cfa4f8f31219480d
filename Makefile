PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-lowest test-pico soak bench lint

demo: .venv/base
	$(BIN)/shadowband simulate --out demo

# In file order, which starts the longest tests early.
test: .venv/dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --dist loadfile --no-loadscope-reorder

# The quick tests, with the lowest release that pyproject.toml allows of each dependency. Those releases have
# wheels for Python 3.11 and 3.12 only.
QUICK := tests/samples tests/host/formats/test_networks.py tests/host/logs/test_export_formats.py \
	tests/host/station tests/host/instruments/test_mistakes.py \
	tests/host/instruments/pyranometer/calibration/test_net_ir.py \
	tests/host/device/monitor/test_dashboard.py tests/host/report/test_report.py \
	tests/host/device/bundle/test_answers.py \
	tests/host/device/flash/test_flash.py::test_a_blank_board_is_logging_afterwards
test-lowest: .venv-lowest/ready
	OMP_NUM_THREADS=1 .venv-lowest/bin/pytest -n auto --dist loadfile --disable-warnings $(QUICK)

# UF2 is an official image from https://micropython.org/download/RPI_PICO/
test-pico: .venv/dev
	PICO_UF2="$(UF2)" $(BIN)/pytest tests/pico

# 2,000 random mixes of faults. SOAK='--first 5000 --count 100' chooses others.
soak: .venv/dev
	OMP_NUM_THREADS=1 $(BIN)/python tests/soak/run.py $(SOAK)

bench: .venv/dev
	PICO_UF2="$(UF2)" $(BIN)/python tests/bench/board.py
	$(BIN)/python tests/bench/host.py

lint: .venv/dev .stubs/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=firmware:host/shadowband/sim $(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini
	$(BIN)/python tests/support/cross_compile.py

.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev: .venv/base
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

.venv-lowest/ready: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) tests/support/lowest.py > .venv-lowest/pins.txt
	.venv-lowest/bin/python -m pip install --quiet --no-compile --only-binary :all: \
		--requirement .venv-lowest/pins.txt --editable . pytest pytest-xdist hypothesis pvlib
	touch $@

# Kept out of .venv, where they would hide CPython's own `time` and `os` from mypy.
.stubs/ready: .venv/base
	$(BIN)/python -m pip install --quiet --upgrade --target .stubs 'micropython-rp2-stubs==1.29.*'
	touch $@
