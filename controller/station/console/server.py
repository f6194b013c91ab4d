"""Serving the console for as long as a block runs."""

import os
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web

from controller.model.errors import InputError
from controller.model.settings import Console
from controller.station.console.access import url_of
from controller.station.daemon import Station


@asynccontextmanager
async def serve_console(
    get_station: Callable[[], Station | None], settings: Console
) -> AsyncIterator[str]:
    """Gives the console's URL. `get_station` is asked at each request; None means restarting."""
    runner = web.AppRunner(web.Application(), access_log=None)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, settings.host, settings.port).start()
        except OSError as error:
            raise InputError("console", os.strerror(error.errno or 0)) from error
        yield url_of(settings.host, runner.addresses[0][1])
    finally:
        await runner.cleanup()
