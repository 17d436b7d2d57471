from importlib import import_module

import pytest

from shared.moved import MOVED


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_moved_module_is_importable_under_its_old_path(old, new):
    assert import_module(old) is import_module(new)
