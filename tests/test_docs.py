"""Every example in the README, the manual and the docstrings runs as it stands.

A page runs from top to bottom, in one namespace and one temporary folder. By the fence's language:

- `python` or `pycon` is run, as a doctest if it has `>>>`.
- `sh`, `bash`, `shell` or `console` has its `fastedf` commands run, and they must succeed. Output
  shown under a `$ fastedf` line must match; `...` stands for anything.
- A fence with `title="name"` is saved as that file, for the examples below it.

A picture in docs/images that an example names must be drawn by it; `--draw` keeps the new one.
"""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import warnings
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import fastedf
from fastedf.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
IMAGES = ROOT / "docs" / "images"
MODULES = [
    module.name
    for module in pkgutil.walk_packages(fastedf.__path__, "fastedf.")
    if module.name != "fastedf.__main__"
]
FENCE = re.compile(r"^ *```(\w*)(.*)\n((?:.*\n)*?) *```$", re.MULTILINE)
PROGRAM = re.compile(r"(?:^|(?<=\| ))(?:\S*python3? -m |\S*/)?fastedf(?= |$)")
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    yield
    plt.close("all")


def run_doctests(*tests):
    report = []  # stays empty unless an example fails
    runner = doctest.DocTestRunner(optionflags=FLAGS, verbose=False)
    for test in tests:
        runner.run(test, out=report.append, clear_globs=False)
    if report:
        raise AssertionError("".join(report))


def run_python(code, namespace, filename, line):
    if not re.search(r"^>>> ", code, re.MULTILINE):
        exec(compile("\n" * line + code, filename, "exec"), namespace)
        return
    test = doctest.DocTestParser().get_doctest(code, {}, filename, filename, line)
    test.globs = namespace
    run_doctests(test)


def commands(code):
    """Each command of a shell block, with the output shown for it, if any."""
    code = code.replace("\\\n", " ")
    prompted = re.split(r"^\$ ", code, flags=re.MULTILINE)[1:]
    for entry in prompted or code.splitlines():
        line, _, shown = entry.partition("\n")
        for command in line.split("&&"):
            if PROGRAM.search(command.strip()):
                yield command.strip(), shown.strip()


def run_command(command, shown, capfd):
    capfd.readouterr()
    words = shlex.split(PROGRAM.sub("fastedf", command), comments=True)
    if {"|", "<", ">"} & set(words):
        program = f"{shlex.quote(sys.executable)} -m fastedf"
        status = subprocess.run(PROGRAM.sub(lambda _: program, command), shell=True).returncode
    else:
        status = main(words[1:])
    output, errors = capfd.readouterr()
    assert status == 0, f"{command}\n{errors}"
    if shown:
        matches = doctest.OutputChecker().check_output(shown, errors + output, FLAGS)
        assert matches, f"{command} printed:\n{errors}{output}"


def run_page(page, capfd):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for fence in FENCE.finditer(text):
        language, options, code = fence[1], fence[2], textwrap.dedent(fence[3])
        if title := re.search(r'title="(.+?)"', options):
            Path(title[1]).write_text(code, encoding="utf-8")
        elif language in ("python", "pycon"):
            run_python(code, namespace, str(page), text.count("\n", 0, fence.start(3)))
        elif language in ("sh", "bash", "shell", "console"):
            for command, shown in commands(code):
                run_command(command, shown, capfd)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, capfd, request):
    with warnings.catch_warnings():
        # Pages show doubtful fits on purpose, and for their reader a warning is not an error.
        warnings.filterwarnings("default", category=fastedf.FastEDFWarning)
        run_page(page, capfd)
    for name in pictures(page):
        assert Path(name).exists(), f"the page shows {name}, but none of its examples draws it"
        if request.config.getoption("--draw"):
            shutil.copy(name, IMAGES)


def pictures(page):
    return set(re.findall(r"\]\((?:docs/)?images/(.+?)\)", page.read_text(encoding="utf-8")))


def test_each_picture_belongs_to_one_page():
    shown = [name for page in PAGES for name in pictures(page)]
    assert sorted(shown) == sorted(path.name for path in IMAGES.iterdir())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\(([\w./-]+\.\w+)(?:#[^)]*)?\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_docstrings():
    tests = [
        test
        for name in MODULES
        for test in doctest.DocTestFinder().find(importlib.import_module(name))
        if test.examples
    ]
    assert tests
    run_doctests(*tests)


@pytest.mark.parametrize(
    "block",
    [
        "```python\nassert 1 == 2\n```\n",
        "```python\n>>> 1 + 1\n3\n```\n",
        "```sh\nfastedf fit absent.csv\n```\n",
        "```sh\npip install . && .venv/bin/fastedf fit --no-such-flag\n```\n",
        "```console\n$ fastedf --version\nfastedf 0.0.0\n```\n",
    ],
)
def test_a_wrong_example_fails(block, tmp_path, capfd):
    page = tmp_path / "page.md"
    page.write_text(block)
    with pytest.raises(AssertionError):
        run_page(page, capfd)
