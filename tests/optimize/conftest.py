import pytest

from noisysimplex.optimize.methods import METHODS


@pytest.fixture(params=METHODS)
def method(request):
    return request.param
