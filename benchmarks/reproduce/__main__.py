"""Rerun every experiment of the paper, then rewrite docs/figures and the measured parts of docs/reproduction.md."""

import argparse
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from threadpoolctl import threadpool_limits

from benchmarks.markdown import DOCS, rewritten
from benchmarks.reproduce.cases import Scale
from benchmarks.reproduce.experiments import Measurements
from benchmarks.reproduce.figures import draw_all
from benchmarks.reproduce.page import blocks

PAGE = "reproduction.md"


def reproduce(scale: Scale, output: Path) -> Measurements:
    """Measure everything, and write the page and its figures into `output`."""
    page, data = (DOCS / PAGE).read_text(encoding="utf-8"), Measurements(scale)
    steps = list(data.steps())
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), "{task.description}")
    with Progress(*columns, console=Console(stderr=True)) as progress, threadpool_limits(1):
        task = progress.add_task("", total=len(steps) + 1)
        for name, step in steps:
            progress.update(task, description=name)
            step()
            progress.advance(task)
        progress.update(task, description="Drawing")
        draw_all(data, output / "figures")
        (output / PAGE).write_text(rewritten(page, blocks(data)), encoding="utf-8")
        progress.update(task, advance=1, description="Done")
    return data


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reproduce", description=__doc__)
    parser.add_argument("--output", type=Path, default=DOCS, help="where to write the page and figures (default: docs)")
    output = parser.parse_args().output
    reproduce(Scale(), output)
    print(f"Wrote {output / PAGE} and {output / 'figures'}")


if __name__ == "__main__":
    main()
