PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PACKAGES := agents coordinator core deploy protocol sim
RELEASE := 276b2b2
BAD_RADIO := --set network.latency=0.5 --set network.jitter=0.05 --set network.loss=0.5 --set network.burst=5 \
             --set sensing.position_noise=0.3 --set sensing.velocity_noise=0.12
PAPER := paper-1 paper-2 paper-3 paper-4
RANDOM := tests/data/random/*.toml
SITES := tests/data/sites/*.toml
SWEEP := $(BIN)/stringnet sweep --judge tests.referee:judge
ROUGH := --set vehicle.lag=0.3 --set vehicle.delay=0.1 --set vehicle.position_error=0.3 \
         --set 'wind.velocity=[1.2,-1.6]' --set wind.gust=0.5
UNNAMED := --set sensing.identities=false --set sensing.period=0.2 --set sensing.miss=0.1 --set sensing.clutter=5 \
           --set sensing.position_noise=0.5
CAMPAIGNS := cases worlds margins hostile radio wind faults generated latency sight sensors fleet sites channel

.PHONY: demo bytecode test test-long lint docs site tutorial picture loss-figure bench campaigns $(CAMPAIGNS:%=campaign-%)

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
	$(BIN)/stringnet bench speed --baseline build/release --cases $(RANDOM)

# Long runs, each judged by tests/referee.py. A stopped campaign resumes, so delete sweeps/ after changing the code.
campaigns: $(CAMPAIGNS:%=campaign-%)

draw = mkdir -p build/$(1); for seed in $$(seq $(2)); do [ -e build/$(1)/$$seed.toml ] || \
       $(BIN)/stringnet new --random $(3) --seed $$seed build/$(1)/$$seed.toml || exit; done

campaign-cases: $(VENV)/installed
	$(SWEEP) $(PAPER) paper-5 --grid strategy.mode=adaptive,paper --out sweeps/cases

campaign-worlds: $(VENV)/installed
	$(call draw,worlds,10000 10499,--world)
	$(SWEEP) tests/data/worlds/*.toml --out sweeps/tuning-worlds
	$(SWEEP) build/worlds/*.toml --grid strategy.mode=adaptive,paper --out sweeps/worlds
	$(SWEEP) build/worlds/*.toml --set 'world.safe_areas=[]' --out sweeps/worlds-intercepted

campaign-margins: $(VENV)/installed
	$(call draw,margins,20000 20299,--margin)
	$(SWEEP) build/margins/*.toml --out sweeps/margins
	$(SWEEP) build/margins/*.toml --set 'world.safe_areas=[]' --out sweeps/margins-intercepted

campaign-hostile: $(VENV)/installed
	$(BIN)/python tests/hostile.py build/hostile 1000 500
	$(SWEEP) build/hostile/*.toml --out sweeps/hostile

campaign-radio: $(VENV)/installed
	$(SWEEP) $(RANDOM) $(BAD_RADIO) --out sweeps/bad-radio

campaign-channel: $(VENV)/installed
	$(SWEEP) $(RANDOM) --set network.loss=0.1 --grid network.channel.rate=30e3,60e3,120e3,300e3 --out sweeps/channel
	$(BIN)/stringnet plot sweeps/channel --metric won,herded --out docs/images/channel.png
	$(SWEEP) $(RANDOM) --set network.loss=0.1 --set network.channel.rate=1e6 \
	  --set 'network.channel.busy=[{at=60,duration=20,share=0.95}]' --out sweeps/channel-busy
	$(SWEEP) $(SITES) --set network.loss=0.1 --set network.path_loss.budget=109 --set network.path_loss.obstacle=10 \
	  --out sweeps/channel-sites

campaign-wind: $(VENV)/installed
	$(SWEEP) $(RANDOM) $(ROUGH) --out sweeps/wind
	$(SWEEP) examples/sweeps/wind-and-lag.toml --out sweeps/wind-and-lag

campaign-faults: $(VENV)/installed
	for name in lead coordinator defender; do $(SWEEP) examples/sweeps/faults-$$name.toml --out sweeps/faults-$$name || exit; done

campaign-generated: $(VENV)/installed
	$(call draw,attacks,5000 5199)
	$(SWEEP) build/attacks/*.toml --out sweeps/generated

campaign-latency: $(VENV)/installed
	$(SWEEP) examples/sweeps/latency.toml --out sweeps/latency

campaign-sight: $(VENV)/installed
	$(BIN)/python tests/outages.py build/outages
	for name in build/outages/*; do $(SWEEP) $$name/*.toml --out sweeps/sight-$${name##*/} || exit; done

campaign-sensors: $(VENV)/installed
	$(SWEEP) $(RANDOM) $(UNNAMED) --out sweeps/sensors

campaign-fleet: $(VENV)/installed-dev
	$(BIN)/python tests/rigs.py build/fleets

campaign-sites: $(VENV)/installed
	$(call draw,sites,1000 1199,--site)
	$(SWEEP) $(SITES) --out sweeps/supplied-sites
	$(SWEEP) build/sites/*.toml --out sweeps/sites
	$(SWEEP) $(SITES) $(ROUGH) --out sweeps/sites-wind
	$(SWEEP) $(SITES) --set network.latency=3 --out sweeps/sites-slow
	$(SWEEP) $(SITES) --set network.latency=0.2 --set network.loss=0.3 --out sweeps/sites-lossy
