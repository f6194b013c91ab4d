import functools

from controller.simulation.clock import run_skipping


def skipping(test):
    """Runs a coroutine test on the clock that skips ahead."""

    @functools.wraps(test)
    def run(*arguments, **fixtures):
        run_skipping(test(*arguments, **fixtures))

    return run
