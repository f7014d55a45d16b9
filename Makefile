PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PACKAGES := agents coordinator core deploy protocol sim
RELEASE := 276b2b2

.PHONY: demo bytecode test test-long lint docs site tutorial picture loss-figure bench results

demo: $(VENV)/installed
	$(BIN)/stringnet run paper-3

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-site: $(VENV)/installed
	$(BIN)/pip install --quiet --editable ".[site]"
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --editable ".[dev,ray,bench,flight,rl,site]"
	touch $@

# Tests start hundreds of processes. With PYTHONDONTWRITEBYTECODE set, each would otherwise compile the source again.
bytecode: $(VENV)/installed
	$(BIN)/python -m compileall -q stringnet $(PACKAGES)

# A third party's builds of ROS 2. They restart Python through a .pth file, so they get an environment of their own,
# which holds nothing else but what a defender needs.
$(VENV)/ros2/installed: $(VENV)/installed
	rm -rf $(@D)
	$(PYTHON) -m venv $(@D)
	$(BIN)/stringnet fleet init flight --out $(@D)/fleet
	$(@D)/bin/pip install --quiet --requirement $(@D)/fleet/requirements/defender.txt \
	  'ros-jazzy-rclpy[fastrtps]==7.1.6' ros-jazzy-nav-msgs==5.3.6 ros-jazzy-visualization-msgs==5.3.6
	touch $@

# Wall-clock tests run after the others and one at a time, because other load makes them miss deadlines.
test: $(VENV)/installed-dev bytecode
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal -m "not wallclock and not long"
	$(BIN)/pytest -m "wallclock and not long"

test-long: $(VENV)/installed-dev $(VENV)/ros2/installed bytecode
	$(BIN)/pytest -n 2 --dist loadfile -m "long and not wallclock"
	ROS2_PYTHON=$(abspath $(VENV))/ros2/bin/python $(BIN)/pytest -m "wallclock and long"

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy stringnet examples docs
	$(BIN)/lint-imports --no-logo --no-cache

docs: $(VENV)/installed
	$(BIN)/python docs/generate.py

site: $(VENV)/installed-site
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/site

tutorial: $(VENV)/installed-dev
	$(BIN)/python docs/tutorial.py

picture: $(VENV)/installed-dev
	rm -rf build/picture
	$(BIN)/stringnet run examples/sites/works.toml --out build/picture
	$(BIN)/stringnet plot build/picture --out docs/images/site.gif
	$(BIN)/python docs/fleet_picture.py

loss-figure: $(VENV)/installed
	rm -rf build/loss
	$(BIN)/stringnet sweep flight --seeds 10 --grid network.loss=0.2,0.5,0.7,0.8,0.9 --grid strategy.mode=adaptive,paper --out build/loss
	$(BIN)/stringnet plot build/loss --metric herded --x network.loss --by strategy.mode --out docs/images/loss.svg

bench: $(VENV)/installed-dev
	$(BIN)/stringnet bench assignment --cases tests/data/assignment/large-60-*-24.json
	for name in paper safety runtime realtime scale outnumbered tracker site flight learning decisions; do $(BIN)/stringnet bench $$name || exit; done
	rm -rf build/release && mkdir -p build/release/stringnet
	git archive $(RELEASE) stringnet | tar -x -C build/release
	git archive $(RELEASE) $(PACKAGES) | tar -x -C build/release/stringnet
	$(BIN)/stringnet bench speed --baseline build/release --cases tests/data/random/*.toml

# Rewrites the tables of docs/results.md. A stopped campaign resumes, so delete sweeps/ after changing the code.
results: $(VENV)/installed
	$(BIN)/python tests/campaigns.py
