"""Compiling ahead, and saying so when it has not been done."""

import io
import sys
import time

import numba

from fastedf.cli import console
from fastedf.cli.compile import DONE
from tests.kernels.test_embedding import run


def test_compile_leaves_no_kernel_out(tmp_path):
    program = """
import importlib, pkgutil
import fastedf.kernels
from fastedf.cli import main

assert main(["compile"]) == 0
for module in pkgutil.iter_modules(fastedf.kernels.__path__, "fastedf.kernels."):
    for name, value in vars(importlib.import_module(module.name)).items():
        kernel = getattr(value, "compiled", value)
        if hasattr(kernel, "signatures") and kernel.stats.cache_path:
            print("compiled" if kernel.signatures else name)
"""
    printed = run(program, tmp_path)
    assert printed.count("compiled") > 40
    assert set(printed) == {"compiled", *DONE.split()}


def test_a_terminal_is_told_of_compiling(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def shown(job):
        monkeypatch.setattr(sys, "stderr", terminal := Terminal())
        with console.Console(()).step("fitting"):
            while not terminal.getvalue().count("fitting") > 20:
                job()
        return terminal.getvalue()

    monkeypatch.setattr(console, "PATIENCE", 0)
    monkeypatch.setattr(console, "TICK", 0.001)
    assert "compiling" in shown(lambda: numba.njit(lambda x: x + 1)(1))
    assert "compiling" not in shown(lambda: time.sleep(0.001))
