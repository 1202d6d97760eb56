"""The examples of the docstrings and of docs/python.md print what they show."""

import doctest
from pathlib import Path

import cutwatch
import pytest

MODULES = [cutwatch, cutwatch._network, cutwatch._files]
DOCSTRINGS = [test for module in MODULES for test in doctest.DocTestFinder().find(module) if test.examples]


def passes(test):
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test, clear_globs=False)
    return outcome.attempted > 0 and outcome.failed == 0


@pytest.mark.parametrize("test", DOCSTRINGS, ids=lambda test: test.name)
def test_a_docstring(test):
    start = doctest.DocTestParser().get_doctest(cutwatch.Network.__doc__, test.globs, "start", None, 0)
    assert passes(start)
    test.globs = start.globs
    assert passes(test)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_manual():
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    assert passes(doctest.DocTestParser().get_doctest(page, {}, "python.md", None, 0))
