"""A new method or kind of grid is one module and one row only while the rest of the code does not ask for them."""

import ast
from pathlib import Path

import pytest

import xinterp
from xinterp import methods

PACKAGE = Path(xinterp.__file__).parent
NAMES = {*methods.METHODS, methods.AUTO}
CONSTANTS = {name for name, value in vars(methods).items() if isinstance(value, str) and value in NAMES}


def words(node):
    return {getattr(each, "id", None) or getattr(each, "attr", None) for each in ast.walk(node)}


def kinds_among(trees):
    classes = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]
    roots = found = {"Grid", "Outline", "Cells"}
    while more := {each.name for each in classes if any(words(base) & found for base in each.bases)} - found:
        found = found | more
    return found - roots


def asks_for_one(node, kinds):
    if isinstance(node, ast.Call) and getattr(node.func, "id", None) in ("isinstance", "issubclass"):
        return bool(words(node.args[1]) & kinds)
    if isinstance(node, ast.MatchClass):
        return bool(words(node.cls) & kinds)
    if not isinstance(node, ast.Compare):
        return False
    sides = [each for side in (node.left, *node.comparators) for each in getattr(side, "elts", [side])]
    is_spelled = any(getattr(each, "value", None) in NAMES for each in sides if isinstance(each, ast.Constant))
    # Some statistics, dimensions and choices of `outside` are spelled like methods.
    return bool(words(node) & (CONSTANTS | kinds)) or (is_spelled and "method" in words(node))


@pytest.mark.parametrize(
    "code", ["isinstance(grid, Tiled | int)", "method in ('idw', 'krige')", "options.method != LABEL_METHOD"]
)
def test_such_a_question_is_noticed(code):
    assert asks_for_one(ast.parse(code, mode="eval").body, {"Tiled"})


def test_few_places_ask_for_a_kind_of_grid_or_a_methods_name():
    trees = {path.relative_to(PACKAGE): ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}
    kinds = kinds_among(trees.values())
    assert {"Rectilinear", "Tiled", "Pixels", "Boxes"} <= kinds
    places = [
        f"{path}:{node.lineno}" for path, tree in trees.items() for node in ast.walk(tree) if asks_for_one(node, kinds)
    ]
    assert len(places) <= 8, places
