"""Writes the reference: a page for each exported name, and for each class that they return."""

import inspect
import re
from functools import cached_property
from pathlib import Path

import bayes_life

_NAMES = ("kinds", "results", "decisions", "classical", "posterior", "distributions", "data", "studies")
LAYERS = tuple(f"bayes_life.{layer}." for layer in _NAMES)


def _members(owner):
    """Return the public functions of a module or class, with the getters of its properties."""
    if inspect.ismodule(owner):
        found = {name: getattr(owner, name) for name in getattr(owner, "__all__", dir(owner))}
    else:
        found = {name: inspect.getattr_static(owner, name) for name in dir(owner)}
    for name, member in found.items():
        for kind, inner in ((property, "fget"), (cached_property, "func"), (classmethod, "__func__")):
            member = getattr(member, inner) if isinstance(member, kind) else member
        if inspect.isfunction(member) and name[0] != "_" and member.__module__.startswith("bayes_life"):
            yield member


def functions_of(thing):
    """Return the public functions that a function, class or module offers."""
    return [thing] if inspect.isfunction(thing) else list(_members(thing))


def exported():
    """Return the exported objects by name."""
    return {name: getattr(bayes_life, name) for name in bayes_life.__all__}


def returned_classes():
    """Return the classes that a user can be handed, by following the return annotations."""
    waiting, found = list(exported().values()), []
    seen = set(waiting)
    while waiting:
        for function in functions_of(waiting.pop()):
            for name in re.findall(r"\w+", str(function.__annotations__.get("return", ""))):
                kind = inspect.unwrap(function).__globals__.get(name)
                if inspect.isclass(kind) and kind not in seen and kind.__module__.startswith(LAYERS):
                    seen.add(kind)
                    found.append(kind)
                    waiting.append(kind)
    return found


def _page(title, path, thing):
    if inspect.isfunction(thing):
        directive = f".. autofunction:: {path}"
    elif inspect.ismodule(thing):
        names = ", ".join(function.__name__ for function in functions_of(thing))
        directive = f".. automodule:: {thing.__name__}\n   :members: {names}\n   :imported-members:"
    else:
        names = ", ".join(sorted({function.__name__ for function in functions_of(thing)}))
        members = f"\n   :members: {names}\n   :inherited-members:" if names else ""
        directive = f".. autoclass:: {path}{members}"
    return f"{title}\n{'=' * len(title)}\n\n{directive}\n"


def _write(app):
    folder = Path(app.srcdir) / "reference"
    pages = {f"names/{name}": (f"bl.{name}", f"bayes_life.{name}", one) for name, one in exported().items()}
    for kind in returned_classes():
        pages[f"results/{kind.__name__}"] = (kind.__name__, f"{kind.__module__}.{kind.__name__}", kind)
    for old in folder.glob("*/*.rst"):
        old.unlink()
    for name, page in pages.items():
        # Windows and macOS would take fit and Fit for one file.
        path = folder / f"{name.lower()}{'-class' if inspect.isclass(page[2]) else ''}.rst"
        path.parent.mkdir(exist_ok=True)
        path.write_text(_page(*page), encoding="utf-8")


def setup(app):
    """Register with Sphinx."""
    app.connect("builder-inited", _write)
