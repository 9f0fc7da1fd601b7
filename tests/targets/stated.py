"""What the tests of stated models share."""

import pytest
from scipy import stats

STRICT = pytest.mark.filterwarnings("error::mcmc.McmcWarning", "ignore:.*how the number is written")
STANDARD = "normal(0, 1)"
norm = stats.norm.logpdf


def recursion(first, following, size="len(y)"):
    return {"f": {"for": "t", "size": size, "first": first, "next": following}}
