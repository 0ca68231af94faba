"""``python docs/tables.py``: write the manual's tables of methods, grids and formats from the package's own."""

import re
from pathlib import Path

from xinterp.grids.kinds.table import KINDS
from xinterp.io.formats import FORMATS
from xinterp.methods import GRID_METHODS, METHODS, methods_for

TABLES = {
    ("resampling.md", "Method", "Gives"): [(f'`"{name}"`', METHODS[name].gives) for name in GRID_METHODS],
    ("grids.md", "Kind", "Known by", "Methods"): [
        (kind.kind, kind.known_by, ", ".join(methods_for(kind))) for kind in KINDS
    ],
    ("formats.md", "Format", "Written if the name ends in"): [
        (each.name, ", ".join(f"`{suffix}`" for suffix in each.suffixes) or "not written")
        for each in FORMATS
        if each.read
    ],
}


def current_pages():
    for (name, *header), rows in TABLES.items():
        page, lines = Path(__file__).with_name(name), [f"| {' | '.join(row)} |\n" for row in (header, *rows)]
        table = lines[0] + "|---" * len(header) + "|\n" + "".join(lines[1:])
        (old,) = re.findall(rf"{re.escape(lines[0])}(?:\|.*\n)*", text := page.read_text())
        yield page, text.replace(old, table)


if __name__ == "__main__":
    for page, text in current_pages():
        page.write_text(text)
