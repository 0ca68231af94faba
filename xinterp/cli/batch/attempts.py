"""Do one input, wherever that happens, and bring back what the user must be told."""

import gc
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

from xinterp.cli.jobs import Job
from xinterp.cli.reporting import choose_warnings
from xinterp.errors import XinterpError, forget_warnings, gist
from xinterp.io.atomic import in_batch

Item: TypeAlias = tuple[Path, Path, str]
"""An input, its output, and its line of history."""
Work: TypeAlias = Callable[[Job], Sequence[str] | None]
"""Makes a job's output from its input, and may give lines to report. It must pickle, and cannot ask click anything."""


@dataclass(frozen=True)
class Outcome:
    lines: Sequence[str] = ()
    warnings: Sequence[str] = ()
    error: str = ""
    is_foreseen: bool = True
    """Whether the error is one of ours, whose message stands by itself."""


@dataclass(frozen=True)
class Attempt:
    work: Work
    job: Job
    """The flags that all inputs share."""
    batch: str
    """Marks the temporary files of this run."""

    def here(self, item: Item) -> Outcome:
        try:
            with in_batch(self.batch):
                return Outcome(self.work(self.job.of(*item)) or ())
        except XinterpError as error:
            return Outcome(error=str(error))
        # A damaged file can fail in any way inside a codec, and must not end the batch.
        except Exception as error:
            return Outcome(error=f"{type(error).__name__}: {error}", is_foreseen=False)
        finally:
            # A file's arrays hang in cycles of few objects, which would pile up before a collection is due.
            gc.collect(1)

    def quietly(self, item: Item) -> Outcome:
        with noting_warnings() as noted:
            outcome = self.here(item)
        return replace(outcome, warnings=noted)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Gives a list that holds, after the block, one warning of each kind."""
    # `warn` gives each once to a command, and here it is due once to each input.
    forget_warnings()
    noted: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        choose_warnings()
        yield noted
    kinds: dict[str, str] = {}
    for each in caught:
        kinds.setdefault(gist(str(each.message)), str(each.message))
    noted += kinds.values()
