import pytest
from log_support import Analyzer


@pytest.fixture
def analyze(tmp_path, capsys):
    return Analyzer(tmp_path, capsys)
