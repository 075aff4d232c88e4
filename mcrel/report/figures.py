"""What charts and tree drawings share: one style, and saving as PNG, SVG or PDF."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

INK = "#1f2933"
FAINT = "#616e7c"
FONTS = ["DejaVu Sans", "Verdana", "Helvetica", "Arial"]
_DPI = 160
_MOST_PIXELS = 30_000  # along one side; viewers give up soon after
_STYLE = {
    "text.parse_math": False,  # a name with dollar signs is no formula
    "svg.fonttype": "none",  # text stays text, so that the viewer's fonts cover every script
    "svg.hashsalt": "mcrel",
    "pdf.fonttype": 42,
    "font.sans-serif": FONTS,
    "font.size": 9.5,
    "text.color": INK,
    "axes.edgecolor": FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e7eb",
    "legend.frameon": False,
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield


def saved(figures: list[Figure], kind: str) -> bytes:
    """Only a PDF takes more than one figure. No date is written, so the same picture gives the same file."""
    out = io.BytesIO()
    if kind == "pdf":
        with PdfPages(out, metadata={"CreationDate": None}) as pages:
            for figure in figures:
                pages.savefig(figure)
    else:
        (figure,) = figures
        dpi = min(_DPI, _MOST_PIXELS / max(figure.get_size_inches()))
        undated = dict.fromkeys(("Date", "Creator", "Format", "Type") if kind == "svg" else ())
        figure.savefig(out, format=kind, dpi=dpi, metadata=undated)
    return out.getvalue()
