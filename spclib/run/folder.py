"""Reading a run folder."""

import json
from pathlib import Path

from spclib.case.folder import read_case
from spclib.case.schedule import TABLE_OF
from spclib.errors import InputError
from spclib.run.model import Run
from spclib.run.read import read_result
from spclib.run.save import ABOUT_FILE, FIELDS, FORMAT_VERSION
from spclib.run.tables import tables_of


def load_run(folder: str | Path) -> Run:
    """Read a run that was saved.

    Parameters
    ----------
    folder : str or Path
        A folder that `Run.save` or the pipeline wrote.

    Returns
    -------
    Run
        The run with its case.

    Examples
    --------
    >>> run.save("my_run")
    >>> spclib.load_run("my_run").total_cost == run.total_cost
    True
    """
    folder = Path(folder)
    path = folder / ABOUT_FILE
    try:
        about = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"{folder} is not a run folder: {ABOUT_FILE} ({error.strerror})"
        ) from error
    except ValueError as error:
        raise InputError(f"{path}: this is not valid JSON ({error})") from error
    version = about.get("format_version") if isinstance(about, dict) else None
    if version not in range(1, FORMAT_VERSION + 1):
        newer = isinstance(version, int) and version > FORMAT_VERSION
        fault = (
            f"{path}: format_version is {version!r}, and this spclib reads 1 to {FORMAT_VERSION}"
        )
        raise InputError(f"{fault}; upgrade spclib to open it" if newer else fault)
    for field, kind in FIELDS.items():
        if not isinstance(about.get(field), kind):  # type: ignore[arg-type]
            raise InputError(f"{path}: {field} is missing or of the wrong type")
    case = read_case(folder / "case", quiet=True)
    rows = {
        table: len(case.times) * len(getattr(case, TABLE_OF.get(table, table)))
        for table in tables_of(case)
    }
    relaxed = about["settings"].get("pricing") == "relaxed"
    method = about["settings"].get("method", "auto")
    tables = {name: read_result(folder, name, rows[name], relaxed, case, method) for name in rows}
    return Run(case=case, **tables, **{field: about[field] for field in FIELDS})
