"""Install the wheel, the source distribution and a git URL, and run every command from each.

Run it with `tox -e installs`. Each install has a new environment outside the checkout. The wheel's
has no extra, so it also follows the hint that a picture draws there.
"""

import os
import random
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
UV = (sys.executable, "-m", "uv", "--quiet")
# Nothing may lead an install back to the checkout, or to another's compiled kernels.
ENVIRON = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}
COMMANDS = {
    "compile": "",
    "fit": "fleet.csv --save fit.json",
    "compare": "fleet.csv --by plant",
    "gof": "--example turbine_cracks --dist weibull",
    "model": "fleet.csv --dist weibull",
    "forecast": "fleet.csv --horizon 10",
    "modes": "fleet.csv",
    "regress": "fleet.csv --covariates load",
}
PICTURE = "fit fleet.csv --plot fleet.png"


def run(*words, cwd=ROOT, status=0, shell=False):
    done = subprocess.run(words, cwd=cwd, env=ENVIRON, capture_output=True, text=True, shell=shell)
    if done.returncode != status:
        sys.exit(f"{words} ended with status {done.returncode}:\n{done.stdout}{done.stderr}")
    return done


def sources(scratch):
    """What to give the installer for each way of installing."""
    run(*UV, "build", "--out-dir", scratch)  # builds the wheel from the source distribution
    # A repository of its own holds the files as they are, committed or not.
    repository = scratch / "repository.git"
    git = ("git", f"--git-dir={repository}", f"--work-tree={ROOT}")
    run("git", "init", "--bare", repository)
    run(*git, "add", "--all")
    run(*git, "-c", "user.name=installs", "-c", "user.email=", "commit", "--message=Snapshot")
    return {
        "wheel": f"fastedf @ {next(scratch.glob('*.whl')).as_uri()}",
        "sdist": f"fastedf[all] @ {next(scratch.glob('*.tar.gz')).as_uri()}",
        "git": f"fastedf[all] @ git+{repository.as_uri()}",
    }


def fleet():
    rng, lines = random.Random(0), ["time,failed,mode,plant,load"]
    for number in range(200):
        life = round(rng.weibullvariate(100, 2), 1)
        end = f"{life},1,{rng.choice(['seal', 'wear'])}" if life < 90 else "90,0,"
        lines.append(f"{end},{'AB'[number % 2]},{rng.random():.3f}")
    return "\n".join(lines)


def check(name, requirement, folder):
    run(*UV, "venv", "--python", sys.executable, folder)
    run(*UV, "pip", "install", "--python", folder, requirement, cwd=folder)
    (folder / "fleet.csv").write_text(fleet())
    program = folder / ("Scripts" if os.name == "nt" else "bin") / "fastedf"
    listed = re.findall(r"^    (\w+) ", run(program, "--help", cwd=folder).stdout, re.MULTILINE)
    if set(listed) != set(COMMANDS):
        sys.exit(f"The {name} has the commands {listed}, but this script runs {list(COMMANDS)}.")
    for command, arguments in COMMANDS.items():
        if not run(program, command, *arguments.split(), cwd=folder).stdout:
            sys.exit(f"fastedf {command} printed nothing.")
    if "[all]" not in requirement:
        refusal = run(program, *PICTURE.split(), cwd=folder, status=1).stderr
        run(refusal.partition("Run: ")[2], cwd=folder, shell=True)
    run(program, *PICTURE.split(), cwd=folder)
    return f"{name}: {len(COMMANDS)} commands and a picture of {size(folder / 'fleet.png')} kB"


def size(path):
    return path.stat().st_size // 1000


def main():
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor() as pool:
        scratch = Path(name)
        checks = [pool.submit(check, k, v, scratch / k) for k, v in sources(scratch).items()]
        for finished in checks:
            print(finished.result(), flush=True)


if __name__ == "__main__":
    main()
