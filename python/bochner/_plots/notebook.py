"""HTML for notebooks. Every cell is escaped."""

import html
from collections.abc import Iterable, Sequence


def html_table(caption: str, rows: Iterable[Sequence[str]], head: Sequence[str] = ()) -> str:
    """With a `head` it holds columns of numbers; without, each row is a name and some text."""
    side = "right" if head else "left"

    def cell(tag: str, text: str) -> str:
        style = f"text-align:{side};vertical-align:top;white-space:pre-wrap"
        return f'<{tag} style="{style}">{html.escape(text)}</{tag}>'

    lines = ["".join(cell("th", name) for name in head)] if head else []
    for first, *others in rows:
        lines.append(cell("td" if head else "th", first) + "".join(cell("td", x) for x in others))
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<div><b>{html.escape(caption)}</b><table>{body}</table></div>"
