"""``--validate``: a table of each method's leave-one-out error."""

import math
import shlex
from collections.abc import Mapping
from typing import Any

import click

from xinterp.cli.reporting import in_flags
from xinterp.io.maps import Maps

_HEADINGS = "Mean", "RMS", "Median", "Largest", "Reports", "In error"


def print_scores(source: Maps, given: Mapping[str, Any], origin: str) -> None:
    from xinterp.scatter.validation import scores

    for field, found in scores(source.dataset, source.hints, given):
        units = f", in {field.stored.attrs['units']}" if field.stored.attrs.get("units") else ""
        click.echo(f"Leave-one-out error of {field.name} in {origin}{units}, the least first:")
        click.echo(f"{_cells(_HEADINGS)}  Flags")
        for each in found:
            flags = _flags(each.method, each.options)
            if each.refusal:
                click.echo(f"{_cells(('-',) * len(_HEADINGS))}  {flags}: {in_flags(each.refusal)}")
                continue
            within = "-" if math.isnan(each.within) else f"{each.within:.0%}"
            click.echo(f"{_cells((*(f'{size:.4g}' for size in each.errors), f'{each.reports:,}', within))}  {flags}")
        click.echo()


def _cells(texts: tuple[str, ...]) -> str:
    return " ".join(text.rjust(9) for text in texts)


def _flags(method: str, options: Mapping[str, Any]) -> str:
    words, typed = ["--method", method], click.get_current_context().params
    for name, value in options.items():
        words.append(f"--{name.replace('_', '-')}")
        if value is not True:
            words.append(
                str(typed[name]) if name == "variogram" else f"{value:g}" if isinstance(value, float) else str(value)
            )
    return shlex.join(words)
