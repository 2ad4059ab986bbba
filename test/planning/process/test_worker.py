import os
import resource
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pytest

from complt_ros.abstraction.pruning import prune
from complt_ros.errors import CompltError, ErrorCode
from complt_ros.logic.parser import parse
from complt_ros.planning.plan import PlanOptions, request_for
from complt_ros.planning.process.worker import PlanningWorker
from complt_ros.planning.process.worker_process import MEMORY_LIMIT
from complt_ros.world.grid.region_grid import RegionGrid
from support import buildings

WORLD = buildings.scattered(30, seed=0)
START = WORLD.start.point
EASY = parse("F p1", WORLD.labels)
EXPLOSIVE = parse(f"F(p30 | ({buildings.visits(25)}))", WORLD.labels)
"""A conjunction under an F and an OR cannot be split, and its automaton has 2^25 states."""


def code(future):
    error = future.exception(timeout=60)
    assert isinstance(error, CompltError)
    return error.code


def plans(worker):
    return worker.plan(request_for(EASY, START)).result(timeout=60)[0].prefix[-1].word[-1] == {"p1"}


def cpu_ticks(pid):
    """None once the process has ended."""
    try:
        state, *fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except (FileNotFoundError, ProcessLookupError):
        return None
    return None if state == "Z" else int(fields[10])


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def wait_until_busy(pid):
    idle = cpu_ticks(pid)
    wait_for(lambda: cpu_ticks(pid) > idle + 5)


@pytest.fixture(scope="module")
def shared_worker():
    with PlanningWorker() as worker:
        assert code(worker.plan(request_for(EASY, START))) == ErrorCode.NO_MAP
        yield worker


@pytest.fixture
def worker(shared_worker):
    shared_worker.load(WORLD, PlanOptions(time_limit=60)).result(timeout=60)
    return shared_worker


def test_errors_arrive_and_leave_the_world_loaded(worker):
    assert (
        code(worker.plan(request_for(parse("F(p1 & p2)", WORLD.labels), START)))
        == ErrorCode.NO_REGION
    )
    assert code(worker.plan(request_for(EASY, (-5.0, 0.0)))) == ErrorCode.BAD_START
    assert code(worker.load(replace(WORLD, areas=None), PlanOptions())) == ErrorCode.INTERNAL
    assert plans(worker)


def test_a_plan_does_not_wait_for_the_whole_transition_system(worker):
    world = buildings.lattice(600, 0.5)
    worker.load(world, PlanOptions(time_limit=60))
    whole = worker.transition_system()
    finished = []
    plan = worker.plan(request_for(EASY, world.start.point))
    for future in (whole, plan):
        future.add_done_callback(finished.append)
    system, revision = whole.result(timeout=60)
    assert finished[0] is plan and revision == world.revision
    assert system == prune(RegionGrid(world))["pruned"] and len(system.labels) == 601


def test_the_time_that_was_spent_before_counts_and_progress_is_told(worker):
    began = time.monotonic()
    future = worker.plan(request_for(EXPLOSIVE, START), spent=59.0)
    wait_for(lambda: worker.progress == "translating the formula")
    assert code(future) == ErrorCode.TIMEOUT and time.monotonic() - began < 10


def test_an_exploding_translation_ends_at_the_time_limit(worker):
    worker.load(WORLD, PlanOptions(time_limit=0.5)).result()
    start = time.monotonic()
    assert code(worker.plan(request_for(EXPLOSIVE, START))) == ErrorCode.TIMEOUT
    assert 0.5 <= time.monotonic() - start < 3
    assert plans(worker)


def test_an_exploding_translation_ends_at_the_memory_limit(worker):
    pid = worker._child.process.pid
    size = int(Path(f"/proc/{pid}/statm").read_text().split()[0]) * resource.getpagesize()
    resource.prlimit(pid, resource.RLIMIT_AS, (size + (8 << 20),) * 2)
    future = worker.plan(request_for(EXPLOSIVE, START))
    assert code(future) == ErrorCode.TIMEOUT and "memory" in str(future.exception())
    assert plans(worker)


def test_cancel_ends_running_and_queued_plans(worker):
    pid = worker._child.process.pid
    futures = [
        worker.plan(request_for(EXPLOSIVE, START)),
        worker.plan(request_for(EXPLOSIVE, START)),
    ]
    wait_until_busy(pid)
    worker.cancel()
    assert [future.done() and code(future) for future in futures] == [ErrorCode.CANCELED] * 2
    assert plans(worker) and cpu_ticks(pid) is None


def test_cancel_keeps_an_idle_process(worker):
    pid = worker._child.process.pid
    assert plans(worker)
    worker.cancel()
    assert plans(worker) and worker._child.process.pid == pid


def test_a_killed_process_fails_its_plan_and_is_replaced(worker):
    pid = worker._child.process.pid
    future = worker.plan(request_for(EXPLOSIVE, START))
    wait_until_busy(pid)
    os.kill(pid, signal.SIGKILL)
    assert code(future) == ErrorCode.INTERNAL
    assert plans(worker)


def test_the_process_is_capped_and_away_from_the_terminal(worker):
    pid = worker._child.process.pid
    assert os.getsid(pid) == pid
    assert 0 < resource.prlimit(pid, resource.RLIMIT_AS)[0] <= MEMORY_LIMIT


def test_close_fails_what_is_unanswered():
    worker = PlanningWorker()
    futures = [worker.load(WORLD, PlanOptions()), worker.plan(request_for(EXPLOSIVE, START))]
    worker.close()
    futures.append(worker.plan(request_for(EASY, START)))
    assert [code(future) for future in futures] == [ErrorCode.SHUTDOWN] * 3


def test_the_process_dies_with_a_parent_that_is_killed():
    script = f"""
import runpy
globals().update(runpy.run_path({__file__!r}))
worker = PlanningWorker()
worker.load(WORLD, PlanOptions(time_limit=60)).result()
print(worker._child.process.pid, flush=True)
worker.plan(request_for(EXPLOSIVE, START)).result()
"""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as parent:
        try:
            pid = int(parent.stdout.readline())
            wait_until_busy(pid)
        finally:
            parent.kill()
    wait_for(lambda: cpu_ticks(pid) is None)
