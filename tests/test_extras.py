"""The hint for a missing library is right however fastedf was installed."""

import re
import shlex
import sys
from pathlib import Path

import pytest

from fastedf import extras


def hint(monkeypatch, *, pip, programs, python="/opt/tools/bin/python"):
    monkeypatch.setitem(sys.modules, "polars", None)
    monkeypatch.setattr(sys, "executable", python)
    monkeypatch.setattr(extras, "find_spec", lambda name: pip)
    monkeypatch.setattr(extras.shutil, "which", programs.get)
    with pytest.raises(ImportError, match="needs polars, from fastedf's extra 'files'") as caught:
        extras.require("polars", "files")
    return str(caught.value).partition("Run: ")[2]


@pytest.mark.parametrize(
    ("pip", "programs", "start"),
    [
        (True, {"python": "/opt/tools/bin/python"}, "python -m pip install "),
        (True, {"python": "/usr/bin/python"}, "/opt/tools/bin/python -m pip install "),
        (False, {"uv": "/usr/bin/uv"}, "uv pip install --python /opt/tools/bin/python "),
        (False, {}, "/opt/tools/bin/python -m ensurepip && /opt/tools/bin/python -m pip install "),
    ],
)
def test_the_hint_installs_the_libraries_where_fastedf_runs(monkeypatch, pip, programs, start):
    command = hint(monkeypatch, pip=pip, programs=programs)
    assert command.startswith(start)
    assert tuple(shlex.split(command.removeprefix(start))) == extras.EXTRAS["files"]


def test_a_path_with_a_space_is_one_word(monkeypatch):
    command = hint(monkeypatch, pip=True, programs={}, python="/my tools/python")
    assert shlex.split(command)[0] == "/my tools/python"


@pytest.mark.parametrize("extra", extras.EXTRAS)
def test_the_hints_agree_with_the_declared_extras(extra):
    project = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    declared = re.search(rf"^{extra} = \[(.*)\]$", project, re.MULTILINE)[1]
    assert tuple(re.findall(r'"(.+?)"', declared)) == extras.EXTRAS[extra]
