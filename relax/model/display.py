"""HTML for Jupyter, in which users' text stays text."""

from html import escape

import pandas as pd

_NO_MATH = "tex2jax_ignore mathjax_ignore"  # else a label such as $x_1$ is typeset


def facts_html(title: str, facts: dict[str, str]) -> str:
    cell = '<td style="text-align:left">'
    rows = "".join(
        f"<tr>{cell}<b>{escape(name)}</b></td>{cell}{escape(fact)}</td></tr>"
        for name, fact in facts.items()
    )
    return f'<div class="{_NO_MATH}"><b>{escape(title)}</b><table>{rows}</table></div>'


def table_html(table: pd.DataFrame, index: bool = True) -> str:
    return table.to_html(index=index, max_rows=10, border=0, classes=_NO_MATH)
