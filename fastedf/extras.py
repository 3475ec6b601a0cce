"""Import an optional library, or say how to install it."""

import os
import shutil
import sys
from collections.abc import Iterable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

# A hint names these libraries, and never "fastedf[plot]": fastedf is in no package index, where
# that name would find nothing or someone else's package. A test keeps them equal to pyproject.toml.
EXTRAS = {
    "frames": ("narwhals>=2.9",),
    "files": ("narwhals>=2.9", "polars>=1.34", "pyarrow>=15", "python-calamine>=0.4"),
    "formula": ("narwhals>=2.9", "formulaic>=1.1", "pandas>=2.2"),
    "plot": ("matplotlib>=3.8",),
    "progress": ("tqdm>=4.60",),
}


def require(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, from fastedf's extra '{extra}'. "
            f"Run: {install_command(EXTRAS[extra])}"
        ) from error


def install_command(requirements: Iterable[str]) -> str:
    """The shell command that adds libraries to the environment that is running."""
    python = _this_python()
    if find_spec("pip"):
        program = f"{python} -m pip install"
    elif shutil.which("uv"):  # its environments have no pip
        program = f"uv pip install --python {python}"
    else:
        program = f"{python} -m ensurepip && {python} -m pip install"
    return " ".join([program, *(f'"{name}"' for name in requirements)])


def _this_python() -> str:
    """The interpreter's path, since under pipx or a notebook `python` may be another one."""
    path = sys.executable or "python"
    if shutil.which("python") == path:
        return "python"
    plain = path.replace(os.sep, "").translate(str.maketrans("", "", ".:-_")).isalnum()
    return path if plain else f'"{path}"'
