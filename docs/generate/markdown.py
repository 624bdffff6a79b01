"""A table as Markdown."""

from warrantopt.formulations import Table
from warrantopt.reports.summary import cell_text


def markdown(table: Table) -> str:
    columns = table.columns
    lines = [columns, ["---"] * len(columns)]
    lines += [[cell_text(row.get(c)).replace("|", r"\|") for c in columns] for row in table.rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)
