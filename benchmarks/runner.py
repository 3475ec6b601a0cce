"""Run every script of a folder in turn, each in a process of its own."""

import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path


def run_all(package: str) -> None:
    (folder,) = import_module(package).__path__
    for module in pkgutil.iter_modules([folder]):
        source = Path(folder, f"{module.name}.py").read_text(encoding="utf-8")
        if module.name != "__main__" and '__name__ == "__main__"' in source:
            print(f"\n# {package}.{module.name}", flush=True)
            subprocess.run([sys.executable, "-m", f"{package}.{module.name}"], check=True)
