"""Which library files a job depends on, so that an edit reruns only what it can change."""

import ast
import hashlib
import json
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from spclib.errors import InputError
from spclib.workflow.shipped import PACKAGE

_BASE = (
    "__init__.py",
    "_words.py",
    "errors.py",
    "files.py",
    "options.py",
    "metrics.py",
    "tables",
    "sources",
    "case",
)
_MODEL = (
    *(*_BASE, "dynamics", "planes", "uc", "solver", "security"),
    *("run", "checks", "market.py", "costs.py"),
)
_LAYERS = {
    "case": (*_BASE, "workflow/prepare.py"),
    "solve": (*_MODEL, "workflow/parameters.py", "workflow/solving.py"),
    "benchmark": (*_MODEL, "benchmark", "plots", "analysis", "workflow/shipped.py"),
    "analysis": _MODEL,
    "sweep": (*_MODEL, "workflow/sweep.py"),
    "pages": ("workflow/pages.py", "workflow/_cells.py", "workflow/_sphinx.py", "workflow/_theme"),
    "site": (".",),
}
# What a notebook reaches through `spclib` or a run, without an import that names it.
_ON_FIRST_USE = {
    "plot": "plots/pictures.py",
    **{
        name: f"analysis/_{name}.py"
        for name in ("assess", "compare", "simulate", "why", "to_pypsa", "to_excel")
    },
}


def layer(name: str) -> list[str]:
    """The files of one stage of the library and of the stages before it."""
    return _layer_from(name, Path.cwd())


@cache
def _layer_from(name: str, _: Path) -> list[str]:
    """The names count from the working folder, so each such folder has its own."""
    paths = [PACKAGE / part for part in _LAYERS[name]]
    files = [file for path in paths for file in (path.rglob("*") if path.is_dir() else [path])]
    return _named(
        file for file in files if file.suffix in (".py", ".txt", ".csv", ".css") and file.is_file()
    )


def behind(notebook: str) -> list[str]:
    """The analysis layer, and the modules of the later layers that `notebook` comes to import."""
    try:
        cells = json.loads(Path(notebook).read_bytes())["cells"]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{notebook} is not a Jupyter notebook ({error})") from None
    texts = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    pending = [module for text in texts for module in _imports(text)]
    for name in set(re.findall(r"\.(\w+)", " ".join(texts))) & _ON_FIRST_USE.keys():
        pending.append(PACKAGE / _ON_FIRST_USE[name])
    found: set[Path] = set()
    while pending:
        if (file := pending.pop()) not in found:
            found.add(file)
            pending += _imports(file.read_text(encoding="utf-8"))
    if PACKAGE / "paper" / "claims.py" in found:
        places = (PACKAGE / "paper", PACKAGE.parent / "data")  # in the wheel, and in a checkout
        found.update(file for place in places for file in place.glob("paper_values.csv"))
    return layer("analysis") + _named(found)


def digest(path: str | Path) -> str:
    """A hash of a user's file or folder, since a copy may be older than what it replaces."""
    path = Path(path)
    total = hashlib.sha256()
    for file in sorted(path.iterdir()) if path.is_dir() else [path]:
        if file.is_file() and not file.name.startswith((".", "~$")):
            with file.open("rb") as stream:
                total.update(bytes(file) + hashlib.file_digest(stream, "sha256").digest())
    return total.hexdigest()


@cache
def _imports(source: str) -> list[Path]:
    try:
        nodes = list(ast.walk(ast.parse(re.sub(r"(?m)^[%!].*", "", source))))
    except SyntaxError:  # IPython's own syntax, or a fault that running the code will report
        return []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            names += [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
    # A release's notebooks call the modules of `analysis` and `paper` by the name `report`.
    names = [name.replace(".report", home) for name in names for home in (".analysis", ".paper")]
    wanted = [n for n in names if n.startswith(("spclib.analysis", "spclib.plots", "spclib.paper"))]
    stems = [PACKAGE.parent.joinpath(*name.split(".")) for name in wanted]
    return [f for s in stems for f in (s.with_suffix(".py"), s / "__init__.py") if f.is_file()]


def _named(files: Iterable[Path]) -> list[str]:
    # Relative where possible, so that moving a checkout does not count as a change.
    here = Path.cwd()
    return sorted(str(f.relative_to(here) if f.is_relative_to(here) else f) for f in files)
