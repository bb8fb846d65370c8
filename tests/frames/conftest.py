import warnings

import pytest

from sln_rdf import IgnoredInputWarning


@pytest.fixture(params=["pandas", "polars", "pyarrow"])
def backend(request):
    return request.param


@pytest.fixture(autouse=True)
def no_unexpected_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", IgnoredInputWarning)
        yield
