"""The figure behind ``--plot``, and the checks that would otherwise fail after the work."""

import argparse
from pathlib import Path
from typing import Any

from fastedf.extras import require

# More than this, and colours repeat.
MAX_GROUPS_DRAWN = 10


def check_paths(args: argparse.Namespace) -> None:
    """Refuse a --plot or --save that cannot be written, or that would overwrite another file."""
    written = [path for path in (getattr(args, "save", None), args.plot) if path is not None]
    paths = [Path(path).resolve() for path in (args.file, *written) if path is not None]
    if len(set(paths)) < len(paths):
        names = "FILE, --save and --plot" if hasattr(args, "save") else "FILE and --plot"
        raise ValueError(f"{names} must differ, or one would overwrite another")
    for path in written:
        if not Path(path).parent.is_dir():
            raise ValueError(f"cannot write {path}: there is no folder {Path(path).parent}")


def figure_for(args: argparse.Namespace, size: tuple[float, float] = (7, 4.8)) -> Any:
    """None without --plot. It is made without pyplot, so that it needs no display."""
    check_paths(args)
    if args.plot is None:
        return None
    figure = require("matplotlib.figure", "plot").Figure(size, layout="constrained")
    kinds = set(figure.canvas.get_supported_filetypes()) - {"pgf"}  # which runs LaTeX
    if Path(args.plot).suffix[1:].lower() not in kinds:
        raise ValueError(f"--plot {args.plot} must end in .png, .svg, .pdf or another picture type")
    return figure


def check_groups(args: argparse.Namespace, n_groups: int) -> None:
    if args.plot is not None and n_groups > MAX_GROUPS_DRAWN:
        raise ValueError(f"--plot draws up to {MAX_GROUPS_DRAWN} groups, not {n_groups:,}")
