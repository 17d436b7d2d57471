import pytest


def slow_if(methods, network):
    """Give the methods as test parameters, with those named after a network marked slow."""
    return [pytest.param(name, marks=[pytest.mark.slow] * (network in name)) for name in methods]
