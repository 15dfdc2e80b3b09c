"""Run tasks on a Dask distributed cluster. Everything travels with the tasks: no disk is shared."""

import logging
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any

import cloudpickle
import distributed
from distributed.comm import CommClosedError

from natality.errors import InputError
from natality.version import __version__

_CONNECT_SECONDS = 5
# Releases before April 2025 have no ClosedClientError.
_LOST = (
    CancelledError,
    CommClosedError,
    getattr(distributed.client, "ClosedClientError", CancelledError),
)
# A terminal sends Ctrl-C to the workers too. Their parent saves the work and then ends them.
_IGNORE_INTERRUPTS = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"


@contextmanager
def connect(scheduler: Any, workers: int) -> Iterator[distributed.Client]:
    """`scheduler` is an address, "local", or a client, which is left open."""
    if isinstance(scheduler, distributed.Client):
        yield scheduler
        return
    with ExitStack() as stack:
        if scheduler == "local":
            # Without both addresses, Dask would serve HTTP on every interface.
            loopback = dict.fromkeys(
                ["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0"
            )
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                silence_logs=logging.CRITICAL,
                scheduler_kwargs={"dashboard": False},
                preload=[_IGNORE_INTERRUPTS],
                **loopback,
            )
            scheduler = stack.enter_context(cluster)
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"the scheduler {scheduler} cannot be reached ({error}). Give 'local', or an "
                "address such as tcp://127.0.0.1:8786."
            ) from None
        yield stack.enter_context(client)


def execute_on(
    client: distributed.Client, tasks: Iterable[Callable[[], Any]], receive: Callable[[Any], None]
) -> None:
    """Keeps a few tasks per thread in flight. Dask repeats those of a worker that dies."""

    def unpack_and_run(payload: bytes, version: str) -> Any:
        # Nested, so that it reaches a worker on which natality is missing, and can say so.
        import pickle

        try:
            from natality.version import __version__ as found
        except ImportError:
            found = "missing"
        return pickle.loads(payload)() if found == version else f"natality {found}"

    waiting, running = iter(tasks), distributed.as_completed(loop=client.loop)
    in_flight: set[Any] = set()

    def top_up(wanted: int) -> None:
        for task in islice(waiting, max(wanted - len(in_flight), 0)):
            future = client.submit(unpack_and_run, cloudpickle.dumps(task), __version__, pure=False)
            in_flight.add(future)
            running.add(future)

    try:
        threads = sum(client.nthreads().values())
        if not threads:
            logging.getLogger("natality").info("Waiting for the cluster's first worker.")
        top_up(max(4, 3 * threads))
        for done, future in enumerate(running, 1):
            result = future.result()
            in_flight.remove(future)
            if isinstance(result, str):
                raise InputError(
                    f"a worker has {result}, but this is natality {__version__}. Install the "
                    "same release there."
                )
            receive(result)
            threads = threads if done % 16 else sum(client.nthreads().values())
            top_up(max(4, 3 * threads))
    except distributed.KilledWorker:
        raise InputError(
            "one task killed several workers in a row. They may be short of memory."
        ) from None
    except _LOST as error:
        raise InputError(
            f"the connection to the scheduler was lost ({type(error).__name__})."
        ) from None
    finally:
        for future in in_flight:
            future.release()
