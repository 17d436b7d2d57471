"""Markdown for the Dagster UI, in which users' text stays text."""

import base64
import html
import re
from collections.abc import Sequence

import polars as pl

MAX_ROWS = 25
MAX_POINTS = 120


def plain(value: object) -> str:
    """Write a value so that nothing in it is taken for Markdown or HTML."""
    text = "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
    return re.sub(r"([\\`*_\[\]<>|&!#~])", r"\\\1", " ".join(text.split()))


def markdown_table(rows: pl.DataFrame) -> str:
    """Lay out the first rows of a frame as a table."""
    if rows.is_empty():
        return "None."
    cells = [rows.columns, ["---"] * rows.width, *rows.head(MAX_ROWS).rows()]
    lines = [f"| {' | '.join(map(plain, row))} |" for row in cells]
    more = [f"\nAnd {rows.height - MAX_ROWS} more."] if rows.height > MAX_ROWS else []
    return "\n".join(lines + more)


def markdown_plot(title: str, x_label: str, x: Sequence[float], y: Sequence[float | None]) -> str:
    """Draw one line as a small inline SVG. ``title`` names the y axis; gaps are left out."""
    known = [(at, own) for at, own in zip(x, y, strict=True) if own is not None and own == own]
    if len(known) < 2:
        return ""
    known = known[:: len(known) // MAX_POINTS + 1]
    xs, ys = zip(*known, strict=True)
    left, right, low, high = min(xs), max(xs), min(0, *ys), max(0, *ys)
    points = " ".join(
        f"{50 + 420 * (at - left) / (right - left or 1):.0f},"
        f"{170 - 140 * (own - low) / (high - low or 1):.0f}"
        for at, own in known
    )
    texts = [(50, 18, "start", title), (260, 200, "middle", x_label)]
    texts += [(45, 34, "end", f"{high:.4g}"), (45, 174, "end", f"{low:.3g}")]
    texts += [(50, 186, "start", f"{left:.4g}"), (470, 186, "end", f"{right:.4g}")]
    svg = (
        '<svg xmlns="http://www.w3.org/2000/svg" width="480" height="206" font-size="12" '
        'font-family="sans-serif"><rect width="480" height="206" fill="#fff"/>'
        '<path d="M50 30V170H470" fill="none" stroke="#999"/>'
        f'<polyline points="{points}" fill="none" stroke="#0072B2" stroke-width="2"/>'
        + "".join(
            f'<text x="{at}" y="{down}" text-anchor="{side}">{html.escape(text)}</text>'
            for at, down, side, text in texts
        )
    )
    image = base64.b64encode(f"{svg}</svg>".encode()).decode()
    return f"![{plain(title)}](data:image/svg+xml;base64,{image})\n\n"
