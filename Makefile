# make        every study, figure and table, in results/; CORES may limit the cores
# make test   the tests
# make lint   the style and type checks
# make docs   the reference and the schema that follow from the study file's classes
# make bench  speed beside the peers; PARTS may name some of those in docs/speed.md
# make audit  how often the verdicts are wrong, on some hundreds of cells with known answers
#             and, with POSTERIORDB=folder, on real posteriors; PARTS may name some of those
#             in docs/audit.md
# make test-lowest  the tests, or those in TESTS, at the lowest versions in pyproject.toml
# make test-slurm   the workflow on a private Slurm; needs root, and Slurm's daemons installed

PYTHON ?= python3
CORES ?= all
VENV := .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)/lowest
PEERS := $(VENV)/peers

.PHONY: results test lint docs bench audit test-lowest test-slurm

results: $(VENV)/installed-slurm
	$(BIN)/mcmc run $(if $(filter-out all,$(CORES)),--cores $(CORES))

test: $(VENV)/installed-dev
	$(BIN)/pytest --numprocesses auto --dist loadgroup

lint: $(VENV)/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/mypy workflow/exhibits benchmarks audit docs
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

docs: $(VENV)/installed-dev
	$(BIN)/python docs/generate.py

bench: $(VENV)/installed-bench $(PEERS)/installed
	PEERS=$(PEERS)/bin/python $(BIN)/python -m benchmarks $(PARTS)

audit: $(VENV)/installed-dev
	$(BIN)/python -m audit $(SEED) $(if $(PARTS),--parts $(PARTS)) \
		$(if $(POSTERIORDB),--posteriordb "$(POSTERIORDB)")

test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest $(or $(TESTS),--numprocesses auto --dist loadgroup)

test-slurm: $(VENV)/installed-dev $(VENV)/installed-slurm
	$(BIN)/pytest tests/workflow/test_slurm.py --slurm

# The project with one of its extras, at the tested versions.
$(VENV)/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[$*]'
	$(BIN)/python -m compileall -q src
	touch $@

# A fresh environment in which each "name>=1.2" is held to 1.2, so a false floor cannot install.
$(LOWEST)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m venv --clear $(LOWEST)
	grep -oE '"[a-z0-9-]+>=[0-9.]+' pyproject.toml | tr -d '"' | tr '>' '=' >$(LOWEST)/floors.txt
	$(LOWEST)/bin/pip install --quiet --no-compile --constraint $(LOWEST)/floors.txt \
		--editable '.[arviz,slurm,test]'
	touch $@

$(PEERS)/installed: benchmarks/nuts_peers.txt | $(BIN)/pip
	$(BIN)/python -m venv --clear $(PEERS)
	$(PEERS)/bin/pip install --quiet --requirement $<
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
		echo "This needs Python 3.11 or later, and '$(PYTHON)' is $$($(PYTHON) --version 2>&1)."; \
		echo "Choose another with, say: make PYTHON=python3.12"; exit 1; } >&2
	$(PYTHON) -m venv $(VENV)
