"""The look that every figure in the docs shares."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure
from PIL import Image

# The Okabe-Ito palette, with a marker for each colour, so that curves stay apart in grey and for every reader.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00")
MARKERS = ("o", "s", "^", "D")
GREY = "#555555"


@contextmanager
def house_style() -> Iterator[None]:
    with mpl.rc_context():
        mpl.rc("font", size=10)
        mpl.rc("axes", grid=True, titlesize=11, titlelocation="left", axisbelow=True)
        mpl.rc("axes.spines", top=False, right=False)
        mpl.rc("grid", color="#E6E6E6")
        mpl.rc("legend", frameon=False, fontsize=9.5)
        mpl.rc("lines", linewidth=1.6, markersize=4.5)
        yield


def save(figure: Figure, path: Path) -> None:
    """Write a palette PNG, a third the size of a full-colour one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    rendered = io.BytesIO()
    figure.savefig(rendered, format="png", dpi=140)
    with Image.open(rendered) as image:
        image.convert("RGB").quantize(256, Image.Quantize.MEDIANCUT).save(path, optimize=True)
