import gc
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from spclib.case.schema import SCHEMA
from spclib.sources.load import authors_available, load_case

EXAMPLE = Path(__file__).parents[1] / "data/example"


def pytest_configure():
    """Workers run side by side, so they start with one thread each, as the pipeline's jobs do."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    gc.set_threshold(50_000)


class Copy:
    """The example case in a folder of its own and in the oldest format, to be edited as text."""

    def __init__(self, path):
        self.path = shutil.copytree(EXAMPLE, path)
        self.rewrite(lambda text: text.replace("format_version: 3", "format_version: 1"), "*.yaml")

    def table(self, name):
        return pd.read_csv(self.path / f"{name}.csv", dtype=str, keep_default_na=False)

    def write(self, name, frame, **options):
        frame.to_csv(self.path / f"{name}.csv", index=False, **options)

    def set(self, name, row, /, **cells):
        """`row` as a spreadsheet counts it: the header is 1."""
        frame = self.table(name)
        for column, value in cells.items():
            frame.loc[row - 2, column] = str(value)
        self.write(name, frame)

    def rewrite(self, change, pattern="*.csv", encoding="utf-8"):
        for file in self.path.glob(pattern):
            file.write_bytes(change(file.read_text(encoding="utf-8")).encode(encoding))

    def load(self, **keywords):
        return load_case(self.path, **keywords)


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    monkeypatch.setenv("SPCLIB_OFFLINE", "1")


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path / "case")


@pytest.fixture(scope="session")
def example():
    return load_case(EXAMPLE)


@pytest.fixture
def assert_same():
    def compare(one, other):
        for name in SCHEMA:
            pd.testing.assert_frame_equal(
                getattr(one, name), getattr(other, name), check_exact=True
            )
        for key in ("name", "base_mva", "timezone", "origin", "currency"):
            assert getattr(one, key) == getattr(other, key)

    return compare


@pytest.fixture
def workbooks():
    if not authors_available():
        pytest.skip("the authors' workbooks are neither in SPCLIB_DATA_DIR nor in the cache")


@pytest.fixture(params=["authors", "synthetic"])
def data(request):
    if request.param == "authors":
        request.getfixturevalue("workbooks")
    return request.param
