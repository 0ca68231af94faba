"""Errors and warnings as a shell user should see them: the message alone, in terms of flags."""

import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import click

from xinterp.errors import XinterpError, XinterpWarning, gist
from xinterp.machine.progress import above_bars

_CALL = re.compile(r"(?<![\w.])(?:source)?\.pinterp\(([^()]*)\)")
_ARGUMENT = re.compile(r"(?<![\w('-])([a-z_]+)=('[^']*'|\.\.\.|[-\w]+(?:\.\d+)?)?")
_SHELL_REMEDIES = {
    "vectors=()": "--no-vectors",
    "angles=()": "--no-angles",
    "for a smooth result idw": "for a smooth result xinterp grid, with idw",
    "xinterp.open_stations(..., skip_invalid=True)": "xinterp grid --skip-invalid",
    "with .fillna() or with .pinterp.idw(map, neighbors=8)": "as .fillna() or .pinterp.idw() does in Python",
}


class Command(click.Command):
    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings(), _unwinding_on_termination():
            shown: dict[str, object] = {}
            choose_warnings()
            warnings.showwarning = lambda message, *_, **__: _show_once(ctx, str(message), shown)
            try:
                return super().invoke(ctx)
            except XinterpError as error:
                report(f"Error: {error}")
                ctx.exit(1)


def choose_warnings() -> None:
    warnings.simplefilter("default", XinterpWarning)
    # GEOS describes its tiles' contacts in such a variable, which is left out.
    warnings.filterwarnings("ignore", "Duplicate dimension names")


def _show_once(context: click.Context, message: str, shown: dict[str, object]) -> None:
    # Python's own record of warnings is wiped whenever a library changes a filter. setdefault is safe among threads.
    if shown.setdefault(gist(message), mine := object()) is not mine:
        return
    # It may come from one of dask's threads, where click knows of no command.
    with context.scope(cleanup=False):
        report(f"Warning: {message}")


@contextmanager
def _unwinding_on_termination() -> Iterator[None]:
    """A job queue's SIGTERM, or a closed terminal's SIGHUP, would otherwise leave the temporary output behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [signal.SIGTERM]
    # Under nohup it stays ignored.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        numbers.append(signal.SIGHUP)
    previous = {each: signal.signal(each, lambda number, _: sys.exit(128 + number)) for each in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def report(message: str, renamed: Mapping[str, str] | None = None) -> None:
    with above_bars():
        click.echo(in_flags(message, renamed), err=True)


def in_flags(message: str, renamed: Mapping[str, str] | None = None) -> str:
    """Spell the Python arguments in a remedy as the current command's flags: method='x' is --method x."""
    context = click.get_current_context(silent=True)
    options = [each for each in context.command.params if isinstance(each, click.Option)] if context else []
    flags = {**{option.name: max(option.opts, key=len) for option in options}, **(renamed or {})}
    if ".pinterp(y=" in message and "lat" in flags:
        flags |= {"y": "--lat", "x": "--lon"}
    negations = {option.name: option.secondary_opts[0] for option in options if option.secondary_opts}

    def as_flag(match: re.Match[str]) -> str:
        flag, value = flags.get(match[1]), (match[2] or "").strip("'")
        if flag is None:
            return match[0]
        if value == "False":
            return negations.get(match[1], f"--no-{flag[2:]}")
        return flag if value in ("", "True", "...") else f"{flag} {value}"

    for python, shell in _SHELL_REMEDIES.items():
        message = message.replace(python, shell)
    unwrapped = _CALL.sub(
        lambda call: call[1].replace(", ", " ") if "lat" in call[1] or "lon" in call[1] else call[0], message
    )
    return _ARGUMENT.sub(as_flag, unwrapped)


@contextmanager
def spelled(**renamed: str) -> Iterator[None]:
    """For a block whose arguments have other flags than their names suggest."""
    try:
        yield
    except XinterpError as error:
        raise type(error)(in_flags(str(error), renamed)) from error
