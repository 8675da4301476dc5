# Each target is a task of tasks.py, which also runs without make.
PYTHON ?= python3
# The processes that run the tests.
WORKERS ?= 2
# Pick chapters by the start of their names: make execute CHAPTERS="02 05_pareto_iv"
CHAPTERS ?=
# Passed to the study runner: make studies OPTIONS="--workers 8"
OPTIONS ?=

TASKS := book lab test test-chapters test-reruns test-browser test-oldest lint execute studies bench

.PHONY: $(TASKS)
.NOTPARALLEL:

$(TASKS):
	@command -v $(firstword $(PYTHON)) >/dev/null || \
		{ echo "There is no $(PYTHON). Install Python, or name it: make $@ PYTHON=..." >&2; exit 1; }
	@$(PYTHON) tasks.py $@ --chapters $(CHAPTERS) --test-workers $(WORKERS) $(if $(filter studies,$@),$(OPTIONS))
