"""The HTML from which the report's sections are made."""

from collections.abc import Sequence

from dispatcher.simulation.report.charts import text
from dispatcher.simulation.studies.summary import TextTable


def table(content: TextTable) -> str:
    head = "".join(f"<th>{text(header)}</th>" for header in content.headers)
    rows = "".join(
        "<tr>" + "".join(f"<td>{text(cell)}</td>" for cell in row) + "</tr>" for row in content.rows
    )
    return f'<div class="wide"><table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table></div>'


def choices(parts: Sequence[tuple[str, str]]) -> str:
    """The first is open."""
    return "".join(
        f"<details{' open' * (at == 0)}><summary>{text(label)}</summary>{body}</details>"
        for at, (label, body) in enumerate(parts)
    )
