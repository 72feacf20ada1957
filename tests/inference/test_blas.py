"""The limit on BLAS's threads is lifted when, and only when, the last fit ends."""

from contextlib import ExitStack

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from bayes_life.inference import blas


def threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads():
    blas._libraries.cache_clear()
    with threadpool_limits(2, user_api="blas"):
        if threads() != {2}:
            pytest.skip("this BLAS has no threads to set")
        yield


def test_fits_that_overlap_leave_the_users_setting_as_it_was():
    first = ExitStack()
    first.enter_context(blas.one_blas_thread())
    with blas.one_blas_thread():
        first.close()
        assert threads() == {1}
    assert threads() == {2}


def test_an_interrupt_lifts_the_limit():
    with pytest.raises(KeyboardInterrupt), blas.one_blas_thread():
        raise KeyboardInterrupt
    assert threads() == {2}
