"""The site that `make docs` builds. Its root is the repository's, so links are the same in both."""

import inspect
import re
import shutil
from pathlib import Path

import nsvindex

project = html_title = "nsvindex"
root_doc = "README"
include_patterns = ["README.md", "SPEC.md", "docs/*.md"]
# Sphinx walks every other folder too, following links, and Wine's prefix has one to the root.
exclude_patterns = ["build", ".*"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
# Dashes only: a quoted string must stay as it is typed.
smartquotes_action = "D"

# In a docstring, `name` is a link if there is such a name, and else code.
default_role = "py:obj"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = napoleon_use_param = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = False
# A page that is opened as a file may not fetch others.
html_show_search_summary = False

_FIRST = ["Series", "Panel", "Point", "build", "Writer", "extend", "open", "Index"]


def _contents(readme):
    """The README's tables of pages, each under the heading of its first column."""
    tables = re.findall(r"^\| (.+?) \|.*\n((?:\|.*\n)+)", readme.split("## Documentation")[1], re.M)
    for caption, rows in tables:
        pages = re.findall(r"\[(.+?)\]\((.+?)\.md\)", rows)
        entries = "".join(f"{title} <{page}>\n" for title, page in pages)
        yield f"```{{toctree}}\n:hidden:\n:caption: {caption}\n{entries}```"


def _reference():
    for name in dict.fromkeys(_FIRST + nsvindex.__all__):
        thing = getattr(nsvindex, name)
        kind = "class" if inspect.isclass(thing) else "function"
        members = "   :members:\n   :inherited-members: tuple, Mapping, BaseException\n"
        members += "   :exclude-members: position, value, time\n"
        directive = f".. auto{kind}:: nsvindex.{name}\n{members * (kind == 'class')}"
        yield f"## {name}\n\n```{{eval-rst}}\n{directive}```"


def _complete(app, page, text):
    """Add what would be only noise where the Markdown is read as it is."""
    added = {"README": _contents(text[0]), "docs/api": _reference()}.get(page, ())
    text[0] = "\n\n".join([text[0], *added])


def _add_front_door(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", _complete)
    app.connect("build-finished", _add_front_door)
