PYTHON ?= python3
WORKERS ?= 2
# Pick chapters by the start of their names: make execute CHAPTERS="02 05_pareto_iv"
CHAPTERS ?=
# Passed to the study runner: make studies OPTIONS="--workers 8"
OPTIONS ?=

BIN := .venv/bin
READY := .venv/.installed
chapter = $(or $(wildcard chapters/$(basename $(notdir $1))*.ipynb),$(error no chapter matches "$1"))
CHOSEN = $(foreach name,$(CHAPTERS),$(call chapter,$(name)))
NOTEBOOKS = $(or $(CHOSEN),$(sort $(wildcard chapters/*.ipynb)))
# The cells of a notebook share a kernel, so each file stays on one worker.
PYTEST = $(BIN)/pytest -n $(WORKERS) --dist loadfile
NBVAL := --nbval --nbval-current-env

# The kernel of .venv wins over any that the user has installed under the same name.
export JUPYTER_PREFER_ENV_PATH := 1
# The matrices are tiny, and the cores go to worker processes.
export OMP_NUM_THREADS := 1

.PHONY: book test test-chapters test-reruns test-browser lint lab execute studies bench

book: $(READY)
	rm -rf _build
	$(BIN)/jupyter-book build . --warningiserror --nitpick --keep-going --quiet
	@echo "The book is at $(CURDIR)/_build/html/index.html"

test: $(READY)
	$(PYTEST) $(NBVAL) -m "not browser and not rerun" tests $(NOTEBOOKS)

test-chapters: $(READY)
	$(PYTEST) $(NBVAL) tests/book/test_chapters.py tests/book/test_markdown.py $(NOTEBOOKS)

test-reruns: $(READY)
	$(BIN)/pytest -m rerun tests/book

test-browser: $(READY)
	$(BIN)/pytest -m browser tests/book

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

lab: $(READY)
	$(BIN)/jupyter-lab chapters

execute: $(READY)
	PYTHONPATH=chapters $(BIN)/python -m booklib $(NOTEBOOKS)

# With these, glibc reuses the memory of large arrays, which saves about 5% in page faults.
studies: export MALLOC_MMAP_MAX_ := 0
studies: export MALLOC_TRIM_THRESHOLD_ := 1000000000
studies: $(READY)
	$(BIN)/python -m altlib.studies $(CHOSEN) $(OPTIONS)

bench: .venv-bench/.installed
	.venv-bench/bin/python -m tests.benchmarks

$(READY): requirements.txt pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

# The packages that altlib is timed against need an older pandas, so they live apart.
.venv-bench/.installed: requirements.txt pyproject.toml
	test -x .venv-bench/bin/python || $(PYTHON) -m venv .venv-bench
	grep -E '^(numpy|scipy)==' requirements.txt > .venv-bench/constraints.txt
	.venv-bench/bin/python -m pip install --quiet -c .venv-bench/constraints.txt --editable ".[bench]"
	touch $@
