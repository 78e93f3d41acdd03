import pytest

from nsvindex._messages import in_shell


@pytest.fixture(autouse=True)
def _messages_name_flags():
    """These tests follow advice as it would be typed."""
    with in_shell():
        yield
