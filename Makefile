PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
COMPILED := $(shell find tropcli -name "*.pyx" -o -name "*.pxd" -o -name "*.h")
PYTEST_OPTIONS := --quiet --numprocesses auto --maxprocesses 8
FUZZ_SECONDS ?= 120
FUZZ_SEED ?= 0

.PHONY: demo test test-slow lint check-package check-bounds man sample-data figures bench validate fuzz clean

# The environment. It is built again whenever the compiled code or the dependencies change.
$(VENV)/.installed: pyproject.toml setup.py $(COMPILED)
	test -d $(VENV) || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[test]'
	$(BIN)/python -m compileall -q tropcli
	touch $@

$(VENV)/.dev: pyproject.toml setup.py $(COMPILED)
	test -d $(VENV) || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[test,dev,workflows]'
	$(BIN)/python -m compileall -q tropcli
	touch $@ $(VENV)/.installed

demo: $(VENV)/.installed
	mkdir -p demo
	$(BIN)/trop vectorize sample_data/genes.nwk -o demo/vectors.csv
	$(BIN)/trop fw sample_data/genes.nwk -o demo/centre.nwk --plot demo/centre.png
	$(BIN)/trop outliers sample_data/genes.nwk -o demo/outliers.csv --plot demo/outliers.png
	$(BIN)/trop classify train sample_data/class_a.nwk sample_data/class_b.nwk --model demo/model.json -o demo/classes.csv
	$(BIN)/trop sample sample_data/genes.nwk --center fw --sigma 0.05 -o demo/draws.nwk --plot demo/draws.png
	$(BIN)/trop volume sample_data/genes.nwk -o demo/volume.csv --plot demo/volume.png
	$(BIN)/trop prune sample_data/genes.nwk -o demo/pruned.nwk --removed demo/removed.csv --plot demo/removed.png
	$(BIN)/trop consensus sample_data/genes.nwk -o demo/consensus.nwk --plot demo/consensus.png
	$(BIN)/trop pca demo/pruned.nwk -o demo/map.csv --plot demo/map.png
	$(BIN)/trop conflicts sample_data/introgressed.nwk -o demo/conflicts.csv --plot demo/conflicts.png
	$(BIN)/trop report sample_data/genes.nwk -o demo/report.html
	@echo "The results are in demo/: open demo/report.html. To go on by yourself: source $(BIN)/activate"

test: $(VENV)/.installed
	$(BIN)/pytest $(PYTEST_OPTIONS) -m "not slow"

test-slow: $(VENV)/.installed
	$(BIN)/pytest $(PYTEST_OPTIONS) -m slow

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-package: $(VENV)/.dev
	bash tools/check_package.sh $(BIN)/python

# All the tests, with the oldest release of each dependency that pyproject.toml allows.
check-bounds:
	$(PYTHON) -m venv --clear build/oldest
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > build/oldest/pins.txt
	build/oldest/bin/pip install --quiet --constraint build/oldest/pins.txt --editable '.[test]'
	build/oldest/bin/pytest $(PYTEST_OPTIONS)

man: $(VENV)/.installed
	$(BIN)/python -m tools.make_man

sample-data: $(VENV)/.installed
	$(BIN)/python -m tools.make_sample_data

figures: demo
	cp demo/removed.png demo/consensus.png demo/map.png demo/conflicts.png demo/volume.png docs/
	chromium --headless --no-sandbox --hide-scrollbars --window-size=1100,800 --screenshot=docs/report.png demo/report.html

bench: $(VENV)/.installed
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.sampling
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.many
	$(BIN)/python -m benchmarks.shards
	$(BIN)/python -m benchmarks.posterior
	$(BIN)/python -m benchmarks.species --cost
	$(BIN)/python -m benchmarks.treespace --cost

validate: $(VENV)/.installed
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.species
	$(BIN)/python -m benchmarks.lengths
	$(BIN)/python -m benchmarks.families
	$(BIN)/python -m benchmarks.pruning
	$(BIN)/python -m benchmarks.conflicts
	$(BIN)/python -m benchmarks.groups
	$(BIN)/python -m benchmarks.clusters
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.convergence
	$(BIN)/python -m benchmarks.sensitivity
	$(BIN)/python -m benchmarks.treespace

# Needs GCC on Linux. Python's own allocator would hide overruns from the sanitiser.
fuzz: $(VENV)/.dev
	CFLAGS='-fsanitize=address,undefined -fno-sanitize-recover=all' \
	    $(BIN)/python setup.py --quiet build --build-base build/asan --build-lib build/asan/lib
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
	    ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc PYTHONPATH=build/asan/lib:. \
	    $(BIN)/python fuzz/readers.py $(FUZZ_SECONDS) $(FUZZ_SEED) build/asan/last-input

clean:
	rm -rf $(VENV) build demo dist tropcli.egg-info $$(find tropcli -name "*.so")
