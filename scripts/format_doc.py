"""Write the schema's tables into docs/format.md: python -m scripts.format_doc"""

from pathlib import Path

from snpop_core.study.format.schema import SETTINGS, TABLES, Field, Table

PAGE = Path(__file__).parents[1] / "docs" / "format.md"
MARK = "<!-- The rest of this page is written by scripts/format_doc.py. -->"
SHARED = ("id", "name", "lat", "lon")  # stated once, for the tables that have them just as the origins do


def _default(field: Field) -> str:
    if field.required:
        return "required"
    if field.default is None:
        return "none"
    return str(field.default).removesuffix(".0")


def _title(table: Table) -> str:
    if table.required:
        return table.file
    if table.since == 1:
        return f"{table.file} (optional)"
    return f"{table.file} (format {table.since})"


def _line(name: str, field: Field) -> str:
    meaning = field.help
    if field.choices:
        meaning += f" One of {', '.join(f'`{c}`' for c in field.choices)}."
    if field.candidates_only:
        meaning += " Candidates only."
    if field.since > 1:
        meaning += f" Format {field.since}."
    return f"| `{name}` | {field.unit} | {_default(field)} | {meaning} |"


def page() -> str:
    head = "| name | unit | default | meaning |\n|---|---|---|---|"
    lines = [PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK, "", "## study.toml", "", head]
    lines += [_line(f"[{field.section}] {name}" if field.section else name, field) for name, field in SETTINGS.items()]
    shared = [field for field in TABLES["origins"].fields if field.name in SHARED]
    lines += ["", "## Common columns", "", head, *(_line(field.name, field) for field in shared)]
    for table in TABLES.values():
        common = ", ".join(f"`{field.name}`" for field in table.fields if field in shared)
        lines += [
            "",
            f"## {_title(table)}",
            "",
            table.help + (f" Common columns: {common}." if common else ""),
        ]
        if own := [_line(field.name, field) for field in table.fields if field not in shared]:
            lines += ["", head, *own]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
