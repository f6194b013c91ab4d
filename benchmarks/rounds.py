"""One simulated round with the real daemons, for the benchmarks that judge whole rounds."""

import logging
from concurrent.futures import ThreadPoolExecutor

from controller.simulation.clock import run_skipping
from controller.simulation.demo import perform
from controller.simulation.stage import staged


def one_round(site, truth, *, faults=False):
    async def play():
        with ThreadPoolExecutor(1) as worker:
            async with staged(site, truth, worker) as stage:
                return await perform(stage, 1, faults=faults)

    logging.disable(logging.WARNING)
    return run_skipping(play())
