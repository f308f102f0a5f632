# Each target does all its set-up, in .venv or, under a sourced ROS 2, in .venv-<distribution>.
# ARGS is passed on: make demo ARGS=leader_in_view
PYTHON ?= python3
VENV ?= .venv$(if $(ROS_DISTRO),-$(ROS_DISTRO))
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# One file stays with one worker, which makes its data once. WORKERS=0 runs all in one process.
WORKERS ?= auto
export PARALLEL := -n $(WORKERS) --dist loadfile --no-loadscope-reorder

# Gazebo has an environment of its own, which ROS 2, sourced or from wheels, must not reach into.
GAZEBO ?= .venv-gazebo
MICROMAMBA ?= micromamba
UNSOURCED := env -u PYTHONPATH -u LD_LIBRARY_PATH -u AMENT_PREFIX_PATH -u ROS_DISTRO \
	-u RMW_IMPLEMENTATION -u GZ_CONFIG_PATH -u GZ_SIM_SYSTEM_PLUGIN_PATH \
	-u _ROS_WHEELS_BOOTSTRAP_COMPLETE PYTHONNOUSERSITE=1

.PHONY: demo gazebo test lint bench matrix docs install

demo: install
	@$(BIN)/mrn-inference demo $(ARGS)

gazebo: $(GAZEBO)/.installed-package
	@$(UNSOURCED) $(GAZEBO)/bin/mrn-inference gazebo $(ARGS)

# The tests start a hundred interpreters, which would each compile the package if none may cache it.
test: $(VENV)/.extra-test
	@$(BIN)/python -m compileall -q mrn_inference
	$(BIN)/python -m pytest $(PARALLEL) $(ARGS)

lint: $(VENV)/.extra-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

bench: $(VENV)/.extra-bench
	$(BIN)/python -m benchmarks $(ARGS)

matrix:
	bash scripts/matrix.sh $(ARGS)

docs: install
	$(BIN)/python scripts/parameters_page.py

install: $(VENV)/.installed

# A sourced ROS 2 is used as it is, with the NumPy that it was built against. Without one, rclpy
# comes from the `ros` extra, and where that has no wheels everything but the nodes still works.
$(VENV)/.installed: setup.py
	@echo "Installing into $(VENV), which takes a minute or two"
	@if [ -n "$$ROS_DISTRO" ] && $(PYTHON) -c 'import rclpy' 2>/dev/null; then \
		$(PYTHON) -m venv --system-site-packages $(VENV) && \
		$(PYTHON) -c 'import numpy; print("numpy==" + numpy.__version__)' >$(VENV)/constraints.txt && \
		$(PIP) -c $(VENV)/constraints.txt -e .; \
	else \
		$(PYTHON) -m venv $(VENV) && : >$(VENV)/constraints.txt && \
		{ $(PIP) -e '.[ros]' || { echo "Going on without rclpy" && $(PIP) -e .; }; }; \
	fi
	@touch $(VENV)/COLCON_IGNORE $@

$(VENV)/.extra-%: $(VENV)/.installed
	@$(PIP) -c $(VENV)/constraints.txt -e '.[$*]'
	@touch $@

$(GAZEBO)/.installed-gazebo:
	@[ "$$(uname -sm)" = "Linux x86_64" ] || { echo "make gazebo needs Linux on x86-64"; exit 2; }
	@command -v $(MICROMAMBA) >/dev/null || { echo "make gazebo installs Gazebo from conda-forge" \
		"with micromamba, which was not found. See docs/gazebo.md. make demo needs neither."; exit 2; }
	@echo "Installing Gazebo into $(GAZEBO), which takes 4 GB and a few minutes"
	@$(MICROMAMBA) create --yes --prefix $(abspath $(GAZEBO)) --log-level error \
		--override-channels -c conda-forge 'python<3.14' pip gz-sim9-python gz-transport14-python \
		gz-msgs11-python gz-math8-python sdformat15-python >/dev/null
	@touch $(GAZEBO)/COLCON_IGNORE $@

$(GAZEBO)/.installed-package: setup.py $(GAZEBO)/.installed-gazebo
	@$(UNSOURCED) $(GAZEBO)/bin/python -m pip install --quiet --disable-pip-version-check \
		--root-user-action ignore -e '.[ros]'
	@touch $@
