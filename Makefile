# Each target is a task of tasks.py. For another Python: make test PYTHON=python3.12 VENV=.venv312
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
TASKS = demo test test-long test-lowest test-arm64 lint docs notebooks papers calibrate benchmark

.PHONY: help $(TASKS)

help:
	@$(or $(PYTHON),python3) tasks.py --help

$(TASKS):
	$(or $(PYTHON),python3) tasks.py $@ $(if $(VENV),--venv $(VENV))
