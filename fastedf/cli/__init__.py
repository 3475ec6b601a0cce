"""The ``fastedf`` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from fastedf.cli import compare, compile, fit, forecast, gof, model, modes, regress
from fastedf.cli.console import Console
from fastedf.version import __version__

COMMANDS = {"fit": fit, "compare": compare, "gof": gof, "model": model, "forecast": forecast}
COMMANDS |= {"modes": modes, "regress": regress, "compile": compile}
DESCRIPTION = "Estimate a distribution function from censored, grouped and truncated data."
EPILOG = """\
A row of FILE is a lifetime in (left, right]. Equal ends make an exact value, and an
empty end is open. Columns named left, right, trunc_left, trunc_right and weight need
no flag. Run "fastedf COMMAND --help" for the rest, or try:

  fastedf fit --example turbine_cracks
"""
# As a shell reports a program that these signals ended.
INTERRUPTED, PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    try:
        args = _parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A table is for the terminal's encoding; CSV is a file, whatever the locale.
        encoding = None if args.format == "table" else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    console = Console({"--" + name.replace("_", "-") for name in vars(args)})
    try:
        print(COMMANDS[args.command].run(args, console), flush=True)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except OSError as error:
        console.say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except MemoryError:
        console.say("error", "there is not enough memory for these data")
    except (ValueError, ImportError) as error:
        console.say("error", error)
    else:
        return 0
    return 1


def _parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="fastedf", description=DESCRIPTION, epilog=EPILOG, formatter_class=layout
    )
    parser.add_argument("--version", action="version", version=f"fastedf {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=module.HELP,
            description=f"{module.HELP.capitalize()}.",
            usage=f"%(prog)s {module.USAGE} [options]",
            epilog=f"examples:\n{module.EXAMPLES}",
            formatter_class=layout,
            allow_abbrev=False,  # or each new flag could break a script
        )
        module.add_arguments(command)
    return parser
