SHELL := bash
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
# Idle OpenMP threads would spin on cores that parallel tests need.
TESTING := OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1

# Builds and installs with these arguments to pip. It shows the compiler's steps, and on failure all
# that pip said. The build imports an installed bochner for its CMake package, so a broken one must
# go first.
define install
@echo "==> Building bochner and installing it in $(VENV) (the first build takes a few minutes)"
@mkdir -p build && pip uninstall -qqy bochner
@set -o pipefail; pip install -v --no-build-isolation -Cbuild-dir=build/core $(1) 2>&1 | tee build/install.log \
  | grep --line-buffered -E '^ *\[[0-9]+/[0-9]+\] |^Installing collected' || { cat build/install.log; exit 1; }
endef

.PHONY: demo test lint sanitize bench wheel clean

demo: $(VENV)/ready
	$(call install,".[plot]")
	@echo "==> Running the demo"
	bochner demo

test: $(VENV)/ready
	$(call install,-Ccmake.define.BOCHNER_TESTS=ON --group test ".[all]")
	@echo "==> Running the C++ tests"
	ctest --test-dir build/core --output-on-failure
	@echo "==> Running the Python tests"
	$(TESTING) pytest -q -n auto --maxprocesses 4

lint: $(VENV)/ready
	pip install -q --group lint numpy
	ruff check .
	ruff format --check .
	mypy
	PYTHONPATH=python lint-imports --no-cache
	git ls-files '*.cpp' '*.hpp' '*.c' '*.h' | xargs clang-format --dry-run --Werror
	cmake -S . -B build/lint -G Ninja -DBOCHNER_PYTHON=ON -DBOCHNER_TESTS=ON -DBOCHNER_LINT=ON -DPython_EXECUTABLE=$(BIN)/python > /dev/null
	git ls-files 'cpp/*.cpp' | xargs -P $$(getconf _NPROCESSORS_ONLN) -n 4 clang-tidy --quiet -p build/lint

# Also runs the 8-lane kernels where the processor has only AVX2, and a core built without Python.
sanitize: $(VENV)/ready
	cmake -S . -B build/sanitize -G Ninja -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS="-Og -g1" -DBOCHNER_TESTS=ON \
	  -DBOCHNER_SANITIZE=ON -DBOCHNER_EMULATE_AVX512=ON -DPython_EXECUTABLE=$(BIN)/python > /dev/null
	cmake --build build/sanitize > /dev/null
	$(TESTING) ctest --test-dir build/sanitize --output-on-failure -j 2

bench: $(VENV)/ready
	$(call install,--group bench ".[plot]")
	python bench/race.py

# An sdist, and from it a wheel that holds FFTW and the OpenMP runtime, in dist/.
wheel: $(VENV)/ready
	pip install -q --group wheel
	rm -rf build/unrepaired
	CMAKE_ARGS=-DBOCHNER_SYSTEM_FFTW=OFF python -m build --outdir build/unrepaired
	auditwheel repair --wheel-dir dist build/unrepaired/*.whl
	cp build/unrepaired/*.tar.gz dist/

clean:
	rm -rf build dist $(VENV)

$(VENV)/ready: pyproject.toml
	@echo "==> Installing the build tools in $(VENV)"
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q "pip>=25.1" cmake ninja
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('$<', 'rb'))['build-system']['requires'], sep='\n')" > $@.txt
	$(BIN)/pip install -q -r $@.txt
	touch $@
