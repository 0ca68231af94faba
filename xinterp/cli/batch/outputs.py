"""The output of each input, and those that are still to be made."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from xinterp.cli.history import files_behind, is_finished
from xinterp.errors import XinterpError
from xinterp.io.archive import Entry, expanded
from xinterp.io.atomic import check_destinations


def outputs_for(inputs: Sequence[Path], output: str, kept_suffixes: Sequence[str]) -> list[Path]:
    """In a folder, an input keeps its name if that has one of these suffixes, and otherwise gets .nc."""
    place = expanded(output)
    is_store = place.suffix.lower() == ".zarr"
    is_folder = not is_store and (output.endswith(("/", os.sep)) or place.is_dir())
    if len(inputs) == 1 and not is_folder:
        return [place]
    if not is_folder and place.suffix:
        raise XinterpError(f"{len(inputs)} inputs cannot share the output {output}. Name a folder, as in -o out/.")
    names = [path.name if path.suffix.lower() in kept_suffixes else f"{Entry(path).stem}.nc" for path in inputs]
    name, count = Counter(each.casefold() for each in names).most_common(1)[0]
    if count > 1:
        raise XinterpError(f"{count} inputs would all be written to {place / name}. Give them to separate runs.")
    return [place / name for name in names]


def unfinished(
    inputs: Sequence[Path], outputs: Sequence[Path], others: Sequence[Path], resume: bool, overwrite: bool
) -> list[tuple[Path, Path]]:
    """`others` are the further files that the command reads."""
    check_destinations(outputs, overwrite or resume, [*inputs, *others])
    pairs = []
    for path, output in zip(inputs, outputs, strict=True):
        # An input that is missing is reported in its turn, like any bad one.
        if resume and output.exists() and files_behind(path):
            if is_finished(output, path):
                continue
            if not overwrite:
                raise XinterpError(
                    f"The output {output} exists, but was not made with these flags from {path} as it is now. "
                    "Add --overwrite to make such outputs again, or choose another folder."
                )
        pairs.append((path, output))
    return pairs
