# Every target sets up what it needs. CONTRIBUTING.md explains the three variables.
PYTHON ?= python3
VENV ?= .venv
ROS ?= auto

SETUP = sh scripts/setup.sh "$(PYTHON)" "$(VENV)" "$(ROS)"
RUN = "$(VENV)/bin/python"
IN_PARALLEL = --numprocesses auto --maxprocesses 4 --dist loadfile
QUICK_TESTS = test/cli test/discovery test/formats test/model test/sensing test/test_docs.py \
	test/planning/test_pddl.py test/report/test_report_content.py test/store/test_store_formats.py

# The ROS wheels skip their own set-up where they inherit this mark from another environment.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: help setup interfaces demo test test-oldest lint bench

help:
	@echo "make demo    watch a simulated robot learn its flat and deliver a pack"
	@echo "make test    run the tests; choose some with TESTS='test/sim -k cat'"
	@echo "make test-oldest  run a quick part on the oldest Python and libraries; needs micromamba"
	@echo "make lint    run ruff and strict mypy"
	@echo "make bench   measure accuracy and speed against their baselines"
	@echo "make setup   only create $(VENV), with ROS 2 where it can be had"
	@echo "make interfaces  build the typed interfaces over the Jazzy wheels, for their tests"

setup:
	@$(SETUP) requirements/dev.txt

interfaces: setup
	@sh scripts/build_interfaces.sh "$(VENV)" interfaces test/ros/nav2_msgs test/ros/bond \
		test/ros/plansys2_msgs

demo:
	@$(SETUP)
	@$(RUN) scripts/demo.py

test: setup
	$(RUN) -m pytest $(IN_PARALLEL) $(TESTS)

# It has no ROS, so the tests that need one must skip even in CI.
test-oldest:
	@sh scripts/setup_oldest.sh
	env -u CI .venv-oldest/bin/python -m pytest $(IN_PARALLEL) $(or $(TESTS),$(QUICK_TESTS))

lint: setup
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy --strict alp_ros examples scripts

bench:
	@$(SETUP) requirements/bench.txt
	@sh bench/setup_nsam.sh "$(PYTHON)" || echo "setup: carrying on without N-SAM" >&2
	$(RUN) -m bench
