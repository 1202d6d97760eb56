"""A warning that a test does not expect is a failure."""

import pytest


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.filterwarnings("error::cutwatch.InputWarning"), append=False)
