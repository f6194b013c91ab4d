"""Runs a test against the real agent on a skipping clock."""

import functools
import inspect

from controller.simulation.clock import run_skipping
from hil_tests.bench import TaskBench, open_bench


def on_bench(test):
    """`test(bench, ...)` gets a `TaskBench`, and any other arguments from pytest."""

    async def scenario(broker, folder, arguments):
        async with open_bench(TaskBench, folder, broker) as bench:
            await test(bench, **arguments)

    @functools.wraps(test)
    def run(agent_broker, tmp_path, **arguments):
        run_skipping(scenario(agent_broker, tmp_path, arguments))

    names = ["agent_broker", "tmp_path", *list(inspect.signature(test).parameters)[1:]]
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    run.__signature__ = inspect.Signature([inspect.Parameter(name, kind) for name in names])
    del run.__wrapped__
    return run
