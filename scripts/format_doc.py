"""Generate the reference tables of docs/format.md from the schema. Run it as `python -m scripts.format_doc`."""

from pathlib import Path

from snpop_core.study.format.schema import SETTINGS, TABLES, Field, Table

PAGE = Path(__file__).parents[1] / "docs" / "format.md"
MARK = "<!-- The rest of this page is written by scripts/format_doc.py. -->"
SHARED = ("id", "name", "lat", "lon")  # columns that several tables have, which the page describes only once


def _default(field: Field) -> str:
    if field.required:
        return "required"
    if field.default is None:
        return "blank"
    return str(field.default).removesuffix(".0")


def _title(table: Table) -> str:
    if table.required:
        return table.file
    if table.since == 1:
        return f"{table.file} (optional)"
    return f"{table.file} (optional, format {table.since} and later)"


def _table_row(name: str, field: Field) -> str:
    meaning = field.full_help
    if field.since > 1:
        meaning += f" It was added in format {field.since}."
    return f"| `{name}` | {field.unit} | {_default(field)} | {meaning} |"


def page() -> str:
    """Return the whole page: its handwritten opening, followed by the generated tables."""
    head = "| Name | Unit | Default | Meaning |\n|---|---|---|---|"
    lines = [PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK, "", "## study.toml", "", head]
    lines += [
        _table_row(f"[{field.section}] {name}" if field.section else name, field) for name, field in SETTINGS.items()
    ]
    shared = [field for field in TABLES["origins"].fields if field.name in SHARED]
    lines += ["", "## Common columns", "", head, *(_table_row(field.name, field) for field in shared)]
    for table in TABLES.values():
        common = ", ".join(f"`{field.name}`" for field in table.fields if field in shared)
        lines += [
            "",
            f"## {_title(table)}",
            "",
            table.help + (f" The table has these common columns: {common}." if common else ""),
        ]
        if own := [_table_row(field.name, field) for field in table.fields if field not in shared]:
            lines += ["", head, *own]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
