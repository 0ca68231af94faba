"""A module for each method.

Its `links(source, target, options)` takes two grids. It may also have a `shortcut`, which gives an operator or None.
"""
