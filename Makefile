PYTHON ?= python3
BIN := .venv/bin

.PHONY: install compiled run test lint openapi reference web

install: .venv/.installed

# Python may keep the bytecode of what it imports. Making that for every file of every library would take most of an install.
export PYTHONDONTWRITEBYTECODE :=
COMPILE := $(BIN)/python -m solver.planners.search.machine_code

.venv/.installed: pyproject.toml uv.lock
	@echo "[1/3] Making a virtual environment in .venv" >&2
	@test -x $(BIN)/uv || { $(PYTHON) -m venv .venv && $(BIN)/python -m pip install --quiet --disable-pip-version-check uv; }
	@echo "[2/3] Installing the libraries" >&2
	@$(BIN)/uv sync --quiet --locked --inexact --all-extras --no-compile-bytecode --python $(BIN)/python
	@echo "[3/3] Preparing them for a quick start" >&2
	@$(COMPILE) & $(BIN)/python -m compileall -q app solver && $(BIN)/python -m app.cli.rehearsal && wait $$!
	@touch $@
	@echo "Installed. Try: $(BIN)/sliceplan plan examples/small.json" >&2

# Compiles the search if it has changed, so that no test or first job waits for it.
compiled: install
	@$(COMPILE)

run: compiled
	$(BIN)/sliceplan serve --demo

test: compiled
	$(BIN)/pytest -n 2

# Schemathesis, a short soak, failovers, the image, the chart, and installs from a wheel and a git URL.
.PHONY: test-slow test-smoke test-lowest bench-service bench-failures bench-telemetry bench-store soak
test-slow: compiled
	$(BIN)/pytest -n 2 -m slow

# A short run for a second Python, with the Valkey from PyPI ahead of any server on the PATH.
VALKEY = $(dir $(shell $(BIN)/python -c "from app.store.servers import bundled_programs; print(bundled_programs()[0])"))
test-smoke: compiled
	PATH="$(VALKEY):$$PATH" $(BIN)/pytest -n 2 -m '' --ignore tests/app/serve/test_soak.py \
		tests/app/serve tests/app/service tests/app/cli/test_plan.py tests/releases

# A short run on the lowest version of each direct dependency, in an environment of its own. These tests reach them all.
LOWEST ?= .venv/lowest
LOWEST_TESTS := $(patsubst %,tests/%.py,deploy/test_install \
	$(addprefix app/api/,test_compression test_description test_limits routes/test_imports routes/test_plans) \
	$(addprefix app/cli/,test_allocate test_generate test_main test_plan test_pull test_replay test_sweep_quote) \
	$(addprefix app/,formats/topology/test_topohub formats/topology/test_other_software metrics/test_metrics store/test_backup) \
	$(addprefix app/studies/,test_baseline test_generate) \
	$(addprefix solver/,bound/test_packing packets/test_needs planners/test_exact planners/search/test_annealer))
test-lowest: export NUMBA_CACHE_DIR = $(abspath $(LOWEST))/compiled
test-lowest: install
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --no-compile-bytecode --python $(LOWEST) --resolution lowest-direct --editable '.[topohub]'
	$(BIN)/uv pip install --quiet --no-compile-bytecode --python $(LOWEST) hypothesis pytest pytest-xdist pyyaml standardwebhooks trustme
	$(LOWEST)/bin/python -m solver.planners.search.machine_code
	TEST_LOWEST=1 $(LOWEST)/bin/pytest -n 2 -W 'error:Pydantic serializer' $(LOWEST_TESTS) $(ARGS)

# These print the figures that docs/how-to/run-the-service.md quotes.
bench-service: compiled
	@$(BIN)/python -m benchmarks.service

# The figures under Speed in docs/how-to/survive-failures.md, on a generated network or on SNAPSHOT.
bench-failures: compiled
	@$(BIN)/python -m benchmarks.failures $(SNAPSHOT)

bench-telemetry: install
	@$(BIN)/python -m benchmarks.telemetry

# The table of the store's memory in docs/how-to/run-the-service.md.
bench-store: compiled
	@$(BIN)/python -m benchmarks.store

soak: compiled
	@$(BIN)/python -m benchmarks.soak --seed $(SEED)

openapi: install
	$(BIN)/python -m app.api > openapi/openapi.json

# Writes the pages of docs/reference that come from the source.
reference: install
	$(BIN)/python -m tools.reference

# Rebuilds app/web/static. Only this target needs Node.js.
web:
	cd app/web/source && npm ci --silent && npm run --silent check && npm run --silent build

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/hadolint Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml

# The secrets of docker-compose.yml.
.env:
	umask 077 && for name in SLICEPLAN_TOKEN SLICEPLAN_READ_TOKEN REDIS_PASSWORD GRAFANA_PASSWORD; do \
		echo "$$name=$$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')"; \
	done > $@

# Each prints a table of docs/reference/benchmarks.md, and `make benchmarks` writes them all into that page, or ONLY some.
# They plan generated networks, or SNAPSHOTS: files and folders. PAPER is a copy of Topo4EdgePlanning.
SEED ?= 0
LIMIT := $(if $(TIME_LIMIT),--seconds $(TIME_LIMIT))
.PHONY: benchmarks bench-paper bench-algorithms bench-scale bench-threads bench-start bench-cheapest bench-replanning
.PHONY: bench-simulation bench-missed

benchmarks: compiled
	@PLOTS=docs/images PLANTED=500 $(BIN)/python -m benchmarks.page $(ONLY)

bench-paper: compiled
	@$(if $(PAPER),,$(error Give PAPER=FOLDER, a copy of https://github.com/bnxng/Topo4EdgePlanning))
	@$(BIN)/python -m benchmarks.algorithms --paper "$(PAPER)" --seed $(SEED) $(LIMIT)

bench-algorithms: compiled
	@$(BIN)/python -m benchmarks.algorithms --seed $(SEED) $(LIMIT) $(SNAPSHOTS)

bench-scale: compiled
	@$(BIN)/python -m benchmarks.scale --seed $(SEED) $(LIMIT) $(if $(PLOTS),--plot $(PLOTS)/progress.png) $(SNAPSHOTS)

bench-threads: compiled
	@$(BIN)/python -m benchmarks.threads --seed $(SEED) $(LIMIT) $(SNAPSHOTS)

bench-start: compiled
	@$(BIN)/python -m benchmarks.start

# POOLED=1 pools every type.
bench-cheapest: compiled
	@$(BIN)/python -m benchmarks.cheapest --seed $(SEED) $(LIMIT) $(if $(POOLED),--pooled) $(SNAPSHOTS)

# What a stage or a tuning number earns, such as ARGS="--without nesf --seeds 5". ARGS=--help lists the flags.
.PHONY: bench-stages
bench-stages: compiled
	@$(BIN)/python -m benchmarks.stages --seed $(SEED) $(if $(TIME_LIMIT),--time-limit $(TIME_LIMIT)) $(ARGS)

# The table of docs/how-to/measure-savings.md. TRACES="SNAPSHOT TRACE LEARNING_SLOTS ..." gives your own, three words for each.
.PHONY: bench-savings
bench-savings: compiled
	@$(BIN)/python -m benchmarks.savings --seed $(SEED) $(TRACES)

# A row of the table in docs/how-to/keep-headroom.md, such as ARGS="day.csv --learning-slots 24".
.PHONY: bench-reserves
bench-reserves: install
	@$(BIN)/python -m benchmarks.reserves $(ARGS)

.PHONY: bench-applying
bench-applying: compiled
	@$(BIN)/python -m benchmarks.applying --seed $(SEED) $(LIMIT) $(ARGS)

.PHONY: bench-protection
bench-protection: compiled
	@$(BIN)/python -m benchmarks.protection --seed $(SEED) $(LIMIT) $(ARGS)

# ARGS=--large studies 400 cells.
.PHONY: bench-growth
bench-growth: compiled
	@$(BIN)/python -m benchmarks.growth --seed $(SEED) $(LIMIT) $(ARGS)

# The tables that docs/reference/simulation.md sums up.
bench-simulation: install
	@$(BIN)/python -m benchmarks.simulation --seed $(SEED) $(SNAPSHOTS)

bench-missed: install
	@$(BIN)/python -m benchmarks.missed --seed $(SEED) $(if $(PLANTED),--networks $(PLANTED) --large $$(($(PLANTED) / 50)))

bench-replanning: install
	@$(BIN)/python -m benchmarks.replanning --seed $(SEED) $(if $(PAPER),--paper "$(PAPER)") $(if $(PLOTS),--plot $(PLOTS)/day.png)
