# Each target builds .venv from envs/pins.txt if it has to.
# ARGS goes to the tool: make study ARGS="--cores 4 --config replications=5"
PYTHON ?= python3
BIN := .venv/bin

.PHONY: study sensitivity simulation peers simopt test lint bench env dev-env peers-env

study: env
	@$(BIN)/snakemake $(ARGS)

sensitivity simulation: env
	@$(BIN)/snakemake $(ARGS) --configfile workflow/studies/$@.yaml

peers simopt: peers-env
	@$(BIN)/snakemake $(ARGS) --configfile workflow/studies/$@.yaml

test: dev-env
	$(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist loadgroup $(ARGS)

lint: dev-env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

bench: peers-env
	$(BIN)/python -m benchmarks $(ARGS)

env:
	@$(PYTHON) envs/build.py

dev-env:
	@$(PYTHON) envs/build.py dev

peers-env:
	@$(PYTHON) envs/build.py peers
