from pathlib import Path

import matplotlib
import pytest

# Not MPLBACKEND, which would reach the chapters' kernels and stop their inline figures.
matplotlib.use("agg")

HERE = Path(__file__).parent
STRICT = [HERE, *(HERE / n for n in ("bayes", "distributions", "inference", "planning", "plots"))]
# Matplotlib 3.9 calls names that pyparsing has since deprecated, with a kind of UserWarning.
OLD_MATPLOTLIB = r"ignore::DeprecationWarning:(matplotlib|pyparsing)\..*"


def pytest_collection_modifyitems(items):
    """In the numerical tests, a warning that the test does not expect is a failure."""
    strict = pytest.mark.filterwarnings(
        "error::RuntimeWarning", "error::UserWarning", OLD_MATPLOTLIB
    )
    for item in items:
        if item.path.parent in STRICT:
            item.add_marker(strict, append=False)  # so that a test's own filters win
