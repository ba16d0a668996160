"""What `spclib assess` writes: a page, and the table beside it."""

import base64
from contextlib import suppress
from pathlib import Path

import nbformat
from matplotlib.figure import Figure
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from spclib.analysis import cases, findings
from spclib.analysis._assess import Assessment
from spclib.analysis.text import markdown_table, markdown_text
from spclib.case.folder import LITTER, write_table
from spclib.dynamics.limits import METRICS, limits
from spclib.errors import InputError
from spclib.plots.style import save_figure
from spclib.run.writable import check_writable
from spclib.workflow._cells import as_page
from spclib.workflow._sphinx import pages_in

TABLE_FILE, WORST_ROWS = "assessment.csv", 10
OWN_FILES = {TABLE_FILE, "index.html", "search.html", "searchindex.js", "objects.inv", ".buildinfo"}
OWN_FILES |= {"_images", "_static", "_sources"}
METHOD = (
    "At each time, every unit that is online is tripped in turn, and one pole of every HVDC link. "
    "A DC hub also loses its largest infeed. "
    "A time is secure if the rate of change of frequency (RoCoF), the largest deviation (the "
    "nadir) and the lasting deviation (the steady state) stay within their limits after each of "
    f'these. <a href="{TABLE_FILE}">{TABLE_FILE}</a> has every time, in UTC, and every area.'
)


def check_folder(folder: str | Path) -> None:
    """Raise unless the page can be written there. Only another assessment is replaced."""
    folder = Path(folder)
    held = {item.name for item in folder.iterdir()} - LITTER if folder.is_dir() else set()
    if folder.is_file() or (held and not {TABLE_FILE} <= held <= OWN_FILES):
        raise InputError(f"{folder} holds something other than an assessment; choose another --out")
    check_writable(folder.resolve().parent, f"the assessment to {folder}")


def write_assessment(found: Assessment, folder: str | Path) -> None:
    """Replace `folder` by the page and the table."""
    check_folder(folder)
    verdict, *details = found.findings()
    parts: list[str | Figure] = [
        f"# Is this dispatch secure?\n\n**{markdown_text(verdict)}**",
        findings.say(details, found.case).data,
        findings.assumptions(found.case).data if len(found.case.notes) else "",
        *(["**Of the dispatch:**", findings.say(found.notes).data] if found.notes else []),
        f"## How often, and when?\n\n{METHOD}",
        found.plot.duration(),
        found.plot.frequency(),
        "## How large is the margin?",
        found.plot.margins(),
    ]
    if not found.table["secure"].all():
        parts += ["## What is missing?", found.plot.missing()]
    parts += ["## The worst times", _worst_times(found)]
    with suppress(InputError):  # nothing may trip, or no trip may leave a frequency to draw
        parts.append(found.plot.incident())
    parts += ["## The limits", markdown_table(cases.limit_table(found.case))]
    page = as_page(map(_cell, parts), "", {}, code="left out")
    with pages_in(folder, "spclib assessment") as source:
        nbformat.write(page, source / "index.ipynb")
        write_table(found.table, source / "extra" / TABLE_FILE)


def _cell(part: str | Figure) -> nbformat.NotebookNode:
    if isinstance(part, str):
        return new_markdown_cell(part)
    png = base64.b64encode(save_figure(part, None, "figure", []).data).decode()
    about = {"image/png": {"alt": part.get_label()}}
    return new_code_cell(outputs=[new_output("display_data", {"image/png": png}, metadata=about)])


def _worst_times(found: Assessment) -> str:
    table, case = found.table, found.case
    shares = table[list(METRICS)] / limits(case).loc[table["area"]].to_numpy()
    rows = table.loc[shares.fillna(float("inf")).max(axis=1).nlargest(WORST_ROWS).index]
    shown = {
        "area": "area",
        "rocof_hz_per_s": "RoCoF (Hz/s)",
        "nadir_hz": "nadir (Hz)",
        "steady_state_hz": "steady state (Hz)",
        "nadir_incident": "worst for the nadir",
        "kinetic_energy_gws": "kinetic energy (GWs)",
    }
    clock = rows["time"].dt.tz_convert(case.timezone).dt.strftime("%Y-%m-%d %H:%M")
    return markdown_table(
        rows[list(shown)].round(2).rename(columns=shown).set_axis(clock).reset_index()
    )
