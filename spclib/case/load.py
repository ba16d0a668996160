"""One door to every case."""

import os
from pathlib import Path

from spclib.case.build import from_frames
from spclib.case.model import Case
from spclib.sources import authors, reconstruction, system


def load_case(source: str, *, data: str = "auto", profiles: str | None = None) -> Case:
    folder = Path(os.environ["SPCLIB_DATA_DIR"])
    raw = authors.read_system(folder / authors.GRID_FILE, folder / authors.SERIES_FILE)
    frames = system.two_area(raw) if source == "two_area" else reconstruction.three_area(raw)
    hours = frames["profiles"]
    frames["profiles"] = hours[hours["time"].isin(system.season_hours(profiles or "summer"))]
    origin = "authors" if source == "two_area" else "reconstruction"
    return from_frames(
        frames, name=source, base_mva=system.BASE_MVA, timezone=system.TIMEZONE, origin=origin
    )
