import json

import pytest

from tests.compatibility.stores import RELEASES, User, stand_in, thaw


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def recorded(release):
    return lambda name: json.loads((release / f"{name}.json").read_text())


@pytest.fixture
def user(release, tmp_path):
    """In a folder with a copy of all that the release stored."""
    with stand_in() as model:
        thaw(release / "stores", tmp_path, model)
        yield User(tmp_path, model)
