# Each target builds its environment from the pins in envs/ if it has to.
# ARGS goes to the tool: make study ARGS="--cores 4 --config replications=5"
PYTHON ?= python3
BIN := .venv/bin
PEERS_BIN := .venv-peers/bin
PYTEST := pytest --numprocesses auto --maxprocesses 8 --dist loadgroup
NEED_PEERS := tests/solvers tests/problems/test_benchmarks*.py tests/problems/test_simopt_problem.py \
	tests/problems/test_decisions_in_a_study.py
PIN := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate

.PHONY: study readings sensitivity dimensions simulation peers simopt constrained coco
.PHONY: expensive expensive-peers
.PHONY: test test-peers lint bench soak versions pins env dev-env peers-env

study: env
	@$(BIN)/snakemake $(ARGS)

readings sensitivity dimensions simulation: env
	@$(BIN)/snakemake $(ARGS) --configfile workflow/studies/$@.yaml

peers simopt: peers-env
	@$(PEERS_BIN)/snakemake $(ARGS) --configfile workflow/studies/$@.yaml

constrained: peers-env
	@for part in constrained constrained-fcsa; do \
		$(PEERS_BIN)/snakemake $(ARGS) --configfile workflow/studies/$$part.yaml || exit; \
	done
	@$(PEERS_BIN)/python -m benchmarks.constrained results-constrained/*

# FULL=1 runs every instance of the test half.
coco: peers-env
	@for part in small large wide; do \
		$(PEERS_BIN)/snakemake $(ARGS) --configfile workflow/studies/coco-$$part.yaml \
			$(if $(FULL),--config replications=8) || exit; \
	done
	@$(PEERS_BIN)/python -m benchmarks.targets results-coco/*

expensive: env
	@$(BIN)/snakemake $(ARGS) --configfile workflow/studies/expensive.yaml
	@$(BIN)/python -m benchmarks.expensive results-expensive

# Adds the runs that benchmarks/expensive_peers.csv lacks. Ax brings PyTorch, so it lives apart.
expensive-peers:
	@$(PYTHON) -m venv .venv-ax
	@.venv-ax/bin/pip install --quiet --requirement envs/ax.txt --editable .
	OMP_NUM_THREADS=1 .venv-ax/bin/python -m benchmarks.expensive_runs $(ARGS)

test: dev-env
	$(BIN)/$(PYTEST) $(ARGS)

test-peers:
	@$(PYTHON) envs/build.py peers test
	$(PEERS_BIN)/$(PYTEST) -m "not installs" $(NEED_PEERS) $(ARGS)

lint: dev-env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

bench: env peers-env
	$(BIN)/python -m benchmarks $(ARGS)

soak: dev-env
	PYTHONPATH=tests $(BIN)/python -m benchmarks.soak $(ARGS)

versions: dev-env
	$(BIN)/python -m noisysimplex.study.versions $(ARGS)

# Needs uv. ARGS=--upgrade moves to the newest versions.
pins:
	$(PIN) $(ARGS) --extra dev --output-file envs/pins.txt pyproject.toml
	$(PIN) $(ARGS) --extra peers --extra test --output-file envs/pins-peers.txt pyproject.toml

env:
	@$(PYTHON) envs/build.py

dev-env:
	@$(PYTHON) envs/build.py dev

peers-env:
	@$(PYTHON) envs/build.py peers
