# docs/install.md describes each target.
PYTHON ?= python3
BIN := .venv/bin
# Without cached bytecode, each node that a test starts would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench dqn zones gazebo house test-faults test-browser test-gazebo test-jazzy setup setup-objects setup-gazebo setup-jazzy clean
.NOTPARALLEL:

demo: setup
	$(BIN)/python examples/demo.py

# test/conftest.py divides the tests between the two workers.
test: lint
	$(BIN)/python -m pytest -n 2 --dist loadgroup --no-loadscope-reorder --ignore test/nodes/faults $(ARGS)

test-faults: setup
	$(BIN)/python -m pytest test/nodes/faults $(ARGS)

lint: setup
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy complt_ros
	$(BIN)/lint-imports --no-cache --no-logo

bench: setup
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check -r tools/requirements-bench.txt
	$(BIN)/python -m benchmarks $(ARGS)

# The paper's DQN. Training takes about 13 minutes of one core, and resumes if it is interrupted.
DQN := out/boxman1-dqn.safetensors
dqn: setup
	test -f $(DQN) || $(BIN)/complt train boxman1 --learner dqn --updates 4000 -o $(DQN)
	$(BIN)/python examples/dqn_demo.py $(DQN)

zones: setup
	$(BIN)/python examples/zones_demo.py

gazebo: setup-gazebo
	tools/with-gazebo python examples/gazebo_demo.py $(ARGS)

house: setup-gazebo
	tools/with-gazebo python examples/house_demo.py $(ARGS)

test-gazebo: setup-gazebo
	tools/with-gazebo python -m pytest test/gazebo --require-gazebo $(ARGS)

test-browser: setup
	@tools/setup-browser
	$(BIN)/python -m pytest test/browser $(ARGS)

test-jazzy: setup-jazzy
	.jazzy/bin/python -m pytest test/nodes test/ros --ignore test/nodes/faults $(ARGS)

setup:
	@$(PYTHON) tools/environment.py

setup-objects: setup
	@$(BIN)/python tools/install.py --add-objects

setup-gazebo:
	@tools/with-gazebo --setup $(PYTHON)

setup-jazzy:
	@$(PYTHON) tools/environment.py --jazzy

clean:
	rm -rf .venv .gazebo .jazzy .*.lock build dist install log out *.egg-info
	rm -rf .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find . -name __pycache__ -prune -exec rm -rf {} +
