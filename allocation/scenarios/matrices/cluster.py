"""The Dask cluster that holds a book too big for one machine. Dask is imported only when one is asked for."""

import asyncio
import atexit
import logging
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from allocation.core.errors import InputError

_CONNECT_SECONDS = 5


def connect(scheduler: str | None = None) -> Any:
    """The default Dask client from now on: one for the address given, else the one in use, else a local one."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            'This needs Dask, which is not installed. Install the dask extra: pip install ".[dask]" in the folder of '
            'linemix, or pip install "dask[array,distributed]".'
        ) from None
    if not scheduler:
        try:
            return distributed.get_client()
        except ValueError:
            return _local(distributed)
    try:
        # In a thread of its own, because a notebook's has an event loop running already.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, _greet(distributed, scheduler)).result()
        return distributed.Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"The Dask scheduler at '{scheduler}' cannot be reached ({str(error) or 'no answer'}). Check that it is "
            "running and that the address is like tcp://host:8786, or leave it out to work on this machine."
        ) from None


async def _greet(distributed: Any, scheduler: str) -> None:
    """A client would wait for ever on a port that is open but silent, such as the dashboard's."""
    security = distributed.Security().get_connection_args("client")
    link = await asyncio.wait_for(distributed.comm.connect(scheduler, **security), _CONNECT_SECONDS)
    await link.close()


def _local(distributed: Any) -> Any:
    # The worker is a pool of threads: processes would run a script that has no __main__ guard all over again.
    cluster = distributed.LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.ERROR,
    )
    client = distributed.Client(cluster)
    atexit.register(cluster.close)
    atexit.register(client.close)
    return client
