import os
import shutil
import sys

import pytest


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def program():
    """The leaps that the module uses."""
    return os.environ.get("LEAPS_PROGRAM") or shutil.which("leaps", path=sys.prefix + "/bin")
