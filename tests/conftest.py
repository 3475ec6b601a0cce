from pathlib import Path

import pytest

from fastedf.cli import main


def pytest_addoption(parser):
    parser.addoption(
        "--draw", action="store_true", help="replace the manual's pictures by its examples' output"
    )


@pytest.fixture
def run(request, tmp_path, monkeypatch, capsys):
    """Runs a command line beside the test module's FILES, after its COMMAND if it has one."""
    monkeypatch.chdir(tmp_path)
    for name, text in request.module.FILES.items():
        Path(name).write_text(text, encoding="utf-8")
    command = getattr(request.module, "COMMAND", "").split()

    def run(line, *more, status=0):
        assert main([*command, *line.split(), *map(str, more)]) == status
        return capsys.readouterr()

    return run
