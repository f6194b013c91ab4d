import pytest

from hil_tests.secured import SecuredBroker


@pytest.fixture(scope="module")
def broker(program, tmp_path_factory):
    with SecuredBroker(tmp_path_factory.mktemp("broker"), program) as broker:
        yield broker
