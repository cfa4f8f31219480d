"""HTML in which everything is text unless it is marked as markup."""

from collections.abc import Iterable, Sequence
from html import escape


class Html(str):
    """Markup, which is not escaped again."""


def tag(name: str, *children: str, **attributes: str) -> Html:
    """`class_` stands for `class`."""
    opening = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    body = "".join(child if isinstance(child, Html) else escape(child) for child in children)
    return Html(f"<{name}{opening}>{body}</{name}>")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], numeric: Iterable[int] = ()) -> Html:
    """`numeric` gives the columns to align on the right."""
    right = set(numeric)

    def row(cell: str, cells: Sequence[str]) -> Html:
        return tag(
            "tr", *(tag(cell, c, class_="n") if n in right else tag(cell, c) for n, c in enumerate(cells))
        )

    body = tag("table", tag("thead", row("th", header)), tag("tbody", *(row("td", cells) for cells in rows)))
    return tag("div", body, class_="scroll")


def folded(summary: str, *children: str) -> Html:
    return tag("details", tag("summary", summary), *children)


def note(text: str) -> Html:
    return tag("p", text, class_="note")
