"""The process outlives its daemon threads, and the limits on its threads."""

import os
import sys

import pytest

from laws import run_python

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")

DAEMONS = """
import threading, time, warnings
warnings.simplefilter("ignore")
model, grid = bo.Exponential(scale=5), bo.Grid((96, 96))
custom = lambda: bo.Custom(correlation=lambda x: np.exp(-x), scale=5)
points = 90 * np.random.default_rng(0).random((400, 2))
field = bo.simulate(model, grid, rng=1)
data = bo.Data(points, bo.simulate(model, points, rng=1).values)

def work(call, running):
    while True:
        call()
        running.set()

for call in [{calls}]:
    running = threading.Event()
    threading.Thread(target=work, args=(call, running), daemon=True).start()
    assert running.wait(100)

class Slow:
    '''Keeps the exit open, so that each thread asks for the GIL during it.'''
    def __del__(self, sleep=time.sleep):
        sleep(0.3)

import sys, types
sys.modules["slow"] = types.ModuleType("slow")
sys.modules["slow"].held = Slow()
print("done")
"""


@pytest.mark.parametrize(
    "calls",
    [
        ["bo.simulate(model, grid, n=4)", "bo.simulate(model, points, method='sequential')"],
        ["custom().matrix(points)", "bo.Simulator(custom(), points, threads=3)"],
        ["bo.krige(model, data, grid, neighbors=16)", "bo.variogram(data)"],
        ["bo.fit(bo.Exponential(), data, neighbors=4)"],
        ["bo.variogram(field)"],
    ],
    ids=["simulate", "callbacks", "krige", "fit", "fourier"],
)
def test_exit_while_daemon_threads_compute(calls):
    code = DAEMONS.format(calls=", ".join(f"lambda: {call}" for call in calls))
    assert run_python(code) == "done"


def test_an_exit_handler_can_still_wait_for_a_daemon_thread():
    before = "import atexit; atexit.register(lambda: (stop.set(), thread.join(), print(draw())))"
    code = """
import threading
model = bo.Custom(correlation=lambda x: np.exp(-x), scale=5)
draw = lambda: bo.simulate(model, bo.Grid(500), method="cholesky", threads=3).values.size
stop = threading.Event()

def work():
    while not stop.is_set():
        draw()

thread = threading.Thread(target=work, daemon=True)
thread.start()
"""
    assert run_python(code, before) == "500"


DRAWS = """
import resource, threading
model, grid = bo.Exponential(scale=5), bo.Grid((128, 128))
draw = lambda threads: bo.simulate(model, grid, n=4, rng=1, threads=threads)
field = draw(1)
gamma = bo.variogram(field, threads=1).gamma
fit = bo.fit(bo.Exponential(), bo.simulate(model, bo.Grid(99), rng=1, threads=1), threads=1)
fit.bootstrap(3, rng=1, threads=1)
same = lambda threads: np.array_equal(draw(threads).values, field.values)

def leave(megabytes):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 2**20, resource.RLIM_INFINITY))
"""


@linux_only
@pytest.mark.parametrize("stack", [None, "40M", "1000G"])
def test_a_call_goes_on_with_the_threads_that_fit(stack):
    code = """
leave(150)
print(all(same(threads) for threads in (64, 2, 64, None)))
print(np.allclose(bo.variogram(field, threads=64).gamma, gamma))
print(fit.bootstrap(40, rng=1, threads=64) is not None)
"""
    # With one arena the heap does not reserve 64 MB of addresses for each thread.
    settings = {"MALLOC_ARENA_MAX": "1"} | ({"OMP_STACKSIZE": stack} if stack else {})
    assert run_python(DRAWS + code, env=os.environ | settings).split() == ["True"] * 3


@linux_only
def test_callers_share_the_room_for_threads():
    code = """
start, results = threading.Barrier(4), []
callers = [threading.Thread(target=lambda: (start.wait(), results.append(same(64)))) for _ in "abc"]
for caller in callers:
    caller.start()
leave(400)
start.wait()
for caller in callers:
    caller.join()
print(results)
"""
    printed = run_python(DRAWS + code, env=os.environ | {"MALLOC_ARENA_MAX": "1"})
    assert printed == str([True] * 3)


@linux_only
def test_no_thread_at_all_can_start():
    code = """
import os
if os.getuid() == 0:
    os.setuid(54321)  # the limit does not bind root
resource.setrlimit(resource.RLIMIT_NPROC, (1, 1))
print(same(8), np.allclose(bo.variogram(field, threads=8).gamma, gamma))
"""
    assert run_python(DRAWS + code) == "True True"
