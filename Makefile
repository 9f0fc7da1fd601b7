# make        every study, figure and table, in results/
# make test   the tests
# make lint   the style and type checks
# make docs   the reference and the schema that follow from the study file's classes
# make bench  speed beside the peers; PARTS may name some of: kernels workflow scale
# make audit  how often the verdicts are wrong, on some hundreds of cells with known answers
# make test-slurm   the workflow on a private Slurm; needs root, and Slurm's daemons installed

PYTHON ?= python3
CORES ?= all
BIN := .venv/bin

.PHONY: results test lint docs bench audit test-slurm

results: .venv/installed-slurm
	$(BIN)/snakemake --cores $(CORES)

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --dist loadgroup

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/mypy workflow/exhibits benchmarks audit docs
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

docs: .venv/installed-dev
	$(BIN)/python docs/generate.py

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(PARTS)

audit: .venv/installed-dev
	$(BIN)/python -m audit $(SEED)

test-slurm: .venv/installed-dev .venv/installed-slurm
	$(BIN)/pytest tests/workflow/test_slurm.py --slurm

# The project with one of its extras, at the tested versions.
.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[$*]'
	$(BIN)/python -m compileall -q src
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "This needs Python 3.11 or later, and '$(PYTHON)' is $$($(PYTHON) --version 2>&1)."; \
		echo "Choose another with, say: make PYTHON=python3.12"; exit 1; } >&2
	$(PYTHON) -m venv .venv
