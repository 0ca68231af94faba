"""Programs are written against these names, arguments and flags. A line of the list may be added to, never changed."""

import inspect
from pathlib import Path

import click

import xinterp
from xinterp.cli import main


def spelled(name, function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=inspect.Parameter.empty) for each in signature.parameters.values()]
    return f"{name}{inspect.Signature([each for each in bare if each.name != 'self'])}"


def public_names():
    for name in xinterp.__all__:
        member = getattr(xinterp, name)
        if inspect.ismodule(member):
            yield from (spelled(f"{name}.{each}", getattr(member, each)) for each in member.__all__)
        elif inspect.isclass(member) and issubclass(member, Exception):
            yield f"{name}: {member.__base__.__name__}"
        else:
            yield spelled(name, member)
            for attribute, method in inspect.getmembers(member, inspect.isfunction) if inspect.isclass(member) else ():
                if attribute == "__call__" or not attribute.startswith("_"):
                    yield spelled(f"{name}.{attribute}", method)
    for name, command in main.commands.items():
        flags = (
            flag
            for each in command.params
            for flag in each.opts + each.secondary_opts
            if isinstance(each, click.Option)
        )
        yield " ".join(["xinterp", name, *sorted(flags)])


def test_the_public_names_are_those_listed():
    assert list(public_names()) == Path(__file__).with_name("public_names.txt").read_text().splitlines()
