"""fastedf inside other programs. Each test runs a small program in a process of its own."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import fastedf
from benchmarks import field, workloads
from benchmarks.unions import reentry
from fastedf.kernels import compile, ranges
from tests.notation import fit_quietly, of_cohort

ROOT = Path(__file__).resolve().parents[2]
ROWS = 80_000
PRELUDE = f"""
import fastedf
from benchmarks.workloads import inspection

def bits(_=None):
    estimate = fastedf.fit(**inspection({ROWS})._asdict(), parallel=True)
    return estimate.loglik.hex() + estimate.mass[7].hex()
"""


def start(program, folder, **environment):
    script = folder / "program.py"
    script.write_text(program)
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, script], env=environment, cwd=folder, **pipes)


def finish(process):
    try:
        return process.communicate(timeout=300)
    finally:
        process.kill()


def run(program, folder, **environment):
    process = start(program, folder, **environment)
    out, errors = finish(process)
    if "No threading layer could be loaded" in errors:
        pytest.skip("this threading layer is not installed")
    assert process.returncode == 0, errors
    return out.split()


@pytest.fixture(scope="module")
def serial_bits():
    estimate = fastedf.fit(**workloads.inspection(ROWS)._asdict(), parallel=False)
    return estimate.loglik.hex() + estimate.mass[7].hex()


@pytest.mark.parametrize("layer", ["workqueue", "omp", "tbb"])
def test_threads_and_workers_after_a_parallel_fit(layer, serial_bits, tmp_path):
    program = """
import multiprocessing, numba
from concurrent.futures import ThreadPoolExecutor

if __name__ == "__main__":
    numba.get_num_threads()  # the caller has started Numba's own pool
    print(bits(), numba.threading_layer())
    with ThreadPoolExecutor(4) as pool:
        print(*pool.map(bits, range(8)))
    for method in {"fork", "spawn"} & set(multiprocessing.get_all_start_methods()):
        with multiprocessing.get_context(method).Pool(2) as pool:
            print(*pool.map(bits, range(2)))
    print(bits())
"""
    printed = run(PRELUDE + program, tmp_path, NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS="2")
    assert set(printed) == {serial_bits, layer}
    assert len(printed) >= 13


def test_threads_are_used_beside_another_live_thread(serial_bits, tmp_path):
    program = """
import threading
threading.Thread(target=threading.Event().wait, daemon=True).start()
print(bits(), any(thread.name.startswith("fastedf") for thread in threading.enumerate()))
"""
    assert run(PRELUDE + program, tmp_path, NUMBA_NUM_THREADS="2") == [serial_bits, "True"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_first_import_in_a_child_of_an_openmp_parent(serial_bits, tmp_path):
    program = f"""
import os, numba, numpy as np
numba.njit(parallel=True)(lambda x: (x + 1).sum())(np.ones(1000))
if not os.fork():
    exec({PRELUDE!r})
    print(bits(), flush=True)
    os._exit(0)
print(os.wait()[1])
"""
    printed = run(program, tmp_path, NUMBA_THREADING_LAYER="omp", NUMBA_NUM_THREADS="2")
    assert printed == [serial_bits, "0"]


def test_a_change_to_a_called_file_renews_the_cache(tmp_path):
    """As an upgrade does, in which the calling kernel's own file keeps its size and time."""
    shutil.copytree(
        ROOT / "fastedf", tmp_path / "fastedf", ignore=shutil.ignore_patterns("__pycache__")
    )
    program = """
import numpy as np
from fastedf.kernels.cells import renumber
renumber(numbers := np.zeros(2, np.int32), np.ones(1, np.int32))
print(*numbers)
"""
    assert run(program, tmp_path, PYTHONPATH=str(tmp_path)) == ["1", "1"]
    called = tmp_path / "fastedf" / "kernels" / "compile.py"
    called.write_text(called.read_text().replace("unsigned(size * lane[0] //", "unsigned(1 //"))
    assert run(program, tmp_path, PYTHONPATH=str(tmp_path)) == ["0", "1"]


def test_numba_still_has_the_private_options_that_save_time():
    """These are `_nrt`, `no_cfunc_wrapper`, `no_cpython_wrapper` and `no_rewrites`."""
    assert set(compile.SHORTCUTS) == compile.KNOWN_SHORTCUTS


def test_kernels_are_right_without_the_private_options(monkeypatch):
    monkeypatch.setattr(compile, "KNOWN_SHORTCUTS", set())
    plain = compile._compile(ranges.pool.compiled.py_func, for_python=False)
    plain((0, 1), values := np.array([1.0, 2.0, 4.0]), np.array([0, 2, 3], np.int32))
    assert "_nrt" not in plain.targetoptions
    assert values.tolist() == [3, 3, 4]


def test_any_thread_count_gives_the_same_bits(serial_bits, tmp_path):
    program = """
import numba
for count in (1, 2, 3, 5):
    numba.set_num_threads(count)
    print(bits())
"""
    assert run(PRELUDE + program, tmp_path, NUMBA_NUM_THREADS="5") == [serial_bits] * 4


def test_every_kernel_releases_the_gil():
    modules = [m for name, m in sys.modules.items() if name.startswith("fastedf.kernels.")]
    found = [getattr(value, "compiled", value) for m in modules for value in vars(m).values()]
    options = [kernel.targetoptions for kernel in found if hasattr(kernel, "targetoptions")]
    assert len(options) > 20
    assert all(option["nogil"] for option in options)


def test_no_global_state_changes_and_nothing_heavy_loads(tmp_path):
    program = """
import gc, multiprocessing, os, pickle, random, sys, warnings
import numba, numpy as np

def state():
    return (
        list(warnings.filters), np.geterr(), pickle.dumps(np.random.get_state()), random.getstate(),
        dict(os.environ), numba.config.NUMBA_NUM_THREADS, numba.config.THREADING_LAYER,
        multiprocessing.get_start_method(allow_none=True), gc.isenabled(),
    )

numba.njit(lambda x: np.dot(x, x))(np.ones(1))  # what Numba itself does on first use is not ours
before = state()
import fastedf
from benchmarks.workloads import inspection, windowed_inspection
fastedf.fit(**inspection(80_000)._asdict(), parallel=True)
fastedf.fit(**windowed_inspection(100, 2)._asdict())
assert state() == before, [i for i, (a, b) in enumerate(zip(state(), before)) if a != b]
assert numba.get_num_threads() == numba.config.NUMBA_NUM_THREADS
print(*{"scipy.stats", "matplotlib", "polars", "pandas", "narwhals"} & set(sys.modules))
"""
    assert run(program, tmp_path) == []


def test_no_folder_for_the_cache(tmp_path):
    # A file in the place of each folder stops even the superuser from writing there.
    shutil.copytree(
        ROOT / "fastedf", tmp_path / "fastedf", ignore=shutil.ignore_patterns("__pycache__")
    )
    (blocked := tmp_path / "fastedf" / "kernels" / "__pycache__").touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked / "none"))
    program = "import fastedf; print(fastedf.__file__, fastedf.fit([1, 2]).cdf(1))"
    where, half = run(program, tmp_path, PYTHONPATH=str(tmp_path), **homes)
    assert Path(where).is_relative_to(tmp_path)
    assert float(half) == pytest.approx(0.5)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_long_fit(tmp_path):
    program = """
import signal, warnings, fastedf
from benchmarks.workloads import late_entry
signal.signal(signal.SIGINT, signal.default_int_handler)
warnings.simplefilter("ignore")
sample = fastedf.Sample(**late_entry(50_000)._asdict())
fastedf.fit(sample, method="em", max_iter=2)
print("fitting", flush=True)
fastedf.fit(sample, method="em", tol=0, max_iter=10**9)
"""
    process = start(program, tmp_path)
    assert process.stdout.readline() == "fitting\n"
    time.sleep(0.3)
    process.send_signal(signal.SIGINT)
    assert finish(process)[1].rstrip().endswith("KeyboardInterrupt")


def test_the_callers_arrays_are_neither_changed_nor_kept():
    cohort = workloads.windowed_inspection(50, 0)
    copies = [column.copy() for column in cohort]
    sample = of_cohort(cohort)
    loglik = fit_quietly(sample).loglik
    assert all(map(np.array_equal, cohort, copies))
    cohort.left[:] = 0
    assert fit_quietly(sample).loglik == loglik


def test_each_kernel_has_one_signature():
    for name in workloads.WORKLOADS:
        for method in ("auto", "newton"):
            fit_quietly(of_cohort(workloads.WORKLOADS[name](30, 1)), method=method)
    fit_quietly(fastedf.Sample.from_sets(*reentry(30, 0)))
    fit_quietly(of_cohort(field.narrow_windows(2000, 0)))
    modules = [m for name, m in sys.modules.items() if name.startswith("fastedf.kernels.")]
    found = {name: getattr(v, "compiled", v) for m in modules for name, v in vars(m).items()}
    # A helper, which Python cannot call, is also compiled for each literal argument.
    for_python = {name: k for name, k in found.items() if hasattr(k, "signatures")}
    counts = {name: len(k.signatures) for name, k in for_python.items() if k.stats.cache_path}
    several = {name: count for name, count in counts.items() if count > 1}
    assert several == {"conjugate_gradients": 2}  # with knots, or without
