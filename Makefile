# Every target first creates .venv and installs what it needs; most also build the extensions.

PYTHON ?= python3
BIN := .venv/bin
CORE := $(wildcard hydro_core/*.pyx hydro_core/*.pxd hydro_core/*/*.pxi hydro_core/tiles/*)
# The cores that hydro may use, which respects a container's quota.
WORKERS ?= $$($(BIN)/python -c 'import hydro_core; print(hydro_core.build_info()["threads"])')

.PHONY: demo test long lint bench oldest dist portable clean

demo: .venv/built
	$(BIN)/python examples/demo.py

# One process to a core, so BLAS gets one thread in each. `long` runs the tests that `test` skips.
# Many tests start Python anew, so the byte code is written even where the environment says not to.
test long: .venv/built .venv/with-test
	$(BIN)/python -m compileall -q hydro
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q $(if $(filter long,$@),--long) \
		--numprocesses $(WORKERS) --maxprocesses 8 --dist worksteal

lint: .venv/built .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(filter %.pyx %.pxd %.pxi,$(CORE))
	$(BIN)/mypy
	$(BIN)/python tools/check_docstrings.py

# The two variables would hold the peers' OpenBLAS to an older, slower kernel.
bench: .venv/built .venv/with-bench
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(BIN)/python -m benchmarks $(JOBS)

# The tests, or those in TESTS, on the lowest versions that pyproject.toml allows.
oldest: .venv/created
	$(BIN)/python tools/check_oldest.py $(TESTS)

# These two check the last commit, outside the checkout, and compile it afresh: they take minutes.
dist: .venv/created
	$(BIN)/python tools/check_dist.py

portable: .venv/created
	$(BIN)/python tools/check_portable.py

clean:
	rm -rf .venv build dist *.egg-info hydro_core/*.so

.venv/created:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hydro needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	touch $@

.venv/built: .venv/created pyproject.toml setup.py $(CORE)
	$(BIN)/python -m pip install --quiet --editable ".[all]"
	touch $@

# Installs one extra's packages without building hydro again.
.venv/with-%: .venv/created pyproject.toml
	$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	touch $@
