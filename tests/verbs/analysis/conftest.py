import pytest

from dynsys.verbs.analysis import result


@pytest.fixture
def global_search():
    """Asks for the search for global theorems, which takes most of the time of a small analysis."""


@pytest.fixture(autouse=True)
def _no_global_search_unless_asked(request, monkeypatch):
    if "global_search" not in request.fixturenames and not request.node.get_closest_marker("slow"):
        monkeypatch.setattr(result, "global_theorems", lambda *_: {})
