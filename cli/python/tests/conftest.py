import os
import shutil
import signal
import sys

import pytest

# A shell's background job ignores SIGINT, and the scripts that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def program():
    """The leaps that the module uses."""
    return os.environ.get("LEAPS_PROGRAM") or shutil.which("leaps", path=sys.prefix + "/bin")
