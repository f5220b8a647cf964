"""How scenarios and results show themselves: a few lines at a prompt, and the same as a table in a notebook."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

MOST_ROWS, LONGEST_TEXT = 12, 300
LEFT = 'style="text-align:left"'


@dataclass(frozen=True)
class Summary:
    """A title, some sentences, and rows that share their keys. All of it is plain text, and is cut short if long."""

    title: str
    lines: Sequence[str] = ()
    rows: Sequence[Mapping[str, object]] = ()

    def text(self) -> str:
        table = self._table()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        rows = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table]
        return "\n".join([_short(self.title), *map(_short, self.lines), *rows, *self._left_out()])

    def html(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            first, *rest = map(escape, cells)
            return f"<tr><{tag} {LEFT}>{first}</{tag}>{''.join(f'<{tag}>{cell}</{tag}>' for cell in rest)}</tr>"

        parts = [f"<strong>{escape(_short(self.title))}</strong>", *(f"<br>{escape(_short(s))}" for s in self.lines)]
        if table := self._table():
            body = "".join(row(cells, "td") for cells in table[1:])
            parts.append(f"<table><thead>{row(table[0], 'th')}</thead><tbody>{body}</tbody></table>")
        # Without these classes, Jupyter typesets whatever stands between two dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join([*parts, *self._left_out()])}</div>'

    def _table(self) -> list[list[str]]:
        if not self.rows:
            return []
        headers, shown = list(self.rows[0]), self.rows[:MOST_ROWS]
        return [[*map(_short, headers)], *([_short(row.get(key, "")) for key in headers] for row in shown)]

    def _left_out(self) -> list[str]:
        return [f"… and {len(self.rows) - MOST_ROWS:,} more rows"] if len(self.rows) > MOST_ROWS else []


class Displayed:
    """Gives a class both displays from its `_summary`. A dataclass must also set `repr=False`."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def _short(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    text = str(value)
    return text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 1] + "…"
