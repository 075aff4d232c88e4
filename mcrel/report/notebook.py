"""A document as a piece of HTML, which a notebook shows in its own style."""

from html import escape

from mcrel.report.document import Document, Table
from mcrel.report.escaping import printable
from mcrel.report.text import shown_tables

_MOST_ROWS = 60


def fragment(document: Document) -> str:
    parts = [_element("h4", document.title)]
    parts += [f"<p>{_element('b', line)}</p>" for line in (document.conclusion, *document.alerts) if line]
    parts += map(_table, shown_tables(document))
    lines = [*document.notes, *(f"{name}: {text}" for name, text in document.facts)]
    parts.append(f"<p>{'<br>'.join(_element('small', line) for line in lines)}</p>")
    # These classes keep MathJax from taking a name with dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(table: Table) -> str:
    def line(tag: str, cells: list[str]) -> str:
        sides = ("left" if column < table.text_columns else "right" for column in range(len(cells)))
        elements = (_element(tag, it, f' style="text-align:{side}"') for it, side in zip(cells, sides, strict=True))
        return f"<tr>{''.join(elements)}</tr>"

    body = "".join(line("td", cells) for cells in table.rows[:_MOST_ROWS])
    cut = [f"The first {_MOST_ROWS} of {len(table.rows):,} rows."] if table.rows[_MOST_ROWS:] else []
    notes = "".join(f"<p>{_element('small', note)}</p>" for note in (*cut, *table.notes))
    title = _element("h5", table.title) if table.title else ""
    return f"{title}<table><thead>{line('th', table.headers)}</thead><tbody>{body}</tbody></table>{notes}"


def _element(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{escape(printable(text))}</{tag}>"
