import pytest

from islands.storage.journal import appending


@pytest.fixture
def every_evaluation_is_costly(monkeypatch, no_journal_for_a_pause):
    monkeypatch.setattr(appending, "LEAST_SECONDS", 0)


@pytest.fixture
def run(tmp_path):
    return tmp_path / "run"
