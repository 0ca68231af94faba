import xinterp

project = "xinterp"
release = xinterp.__version__
copyright = "2026, the xinterp authors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "code"
html_theme = "furo"
html_title = "xinterp"
html_static_path = html_css_files = ["style.css"]
# They would turn the two hyphens of a flag into a dash.
smartquotes = False


def examples_as_code(app, context, lines):
    if "| Examples:" in lines:
        start = lines.index("| Examples:")
        lines[start:] = ["Examples:", "", ".. code-block:: sh", "", *(each[1:] for each in lines[start + 1 :])]


def setup(app):
    app.connect("sphinx-click-process-description", examples_as_code)
