"""One sweep on several hosts: each makes its share of the runs, and then all exchange their results."""

import itertools
import json
import threading
from collections.abc import Sequence
from typing import Any

import jax

from aadjax.core.checks import whole_number
from aadjax.core.errors import InputError, warn
from aadjax.core.fingerprint import digest
from aadjax.runner.cells import CellResults
from aadjax.runner.storage.store import Store, batch_bytes, read_batch

__all__ = ["join"]

_POLL_MS = 500
_BARRIER_MS = 3_600_000
_CELLS_PER_HOST = 8
_CLIENT_METHODS = (
    "key_value_set_bytes",
    "blocking_key_value_get_bytes",
    "key_value_delete",
    "wait_at_barrier",
)
_sweep_numbers = itertools.count()
_joined = threading.Event()


def join(
    coordinator: str | None = None, n_processes: int | None = None, process_id: int | None = None
) -> None:
    """Make this process one of several that share every later sweep. Call it before any other use of JAX.

    Parameters
    ----------
    coordinator
        "host:port" of process 0, which listens at that address only.
    n_processes, process_id
        How many there are, and which this is, from 0. With no argument at all, JAX detects the cluster,
        unless your program has called `jax.distributed.initialize` itself.
    """
    given = [value is not None for value in (coordinator, n_processes, process_id)]
    arguments: dict[str, Any] = {}
    if any(given):
        host, _, port = str(coordinator).rpartition(":")
        if not all(given):
            raise InputError("Give coordinator, n_processes and process_id together, or none of them.")
        if not (host and port.isdecimal() and 0 < int(port) < 2**16):
            raise InputError(f"coordinator must be 'host:port', such as 'node0:7000'; got {coordinator!r}.")
        n_processes = whole_number("n_processes", n_processes, 1, 100_000)
        arguments = {
            "coordinator_address": coordinator,
            "coordinator_bind_address": coordinator,
            "num_processes": n_processes,
            "process_id": whole_number("process_id", process_id, 0, n_processes - 1),
            "cluster_detection_method": "deactivate",
        }
    try:
        if arguments or not jax.distributed.is_initialized():
            jax.distributed.initialize(**arguments)
    except (RuntimeError, ValueError) as error:
        raise InputError(
            f"Cannot join the other processes: {error} Call join once, before any other use of JAX, and give "
            "coordinator, n_processes and process_id unless a scheduler started the job."
        ) from error
    if _client() is None:
        warn(f"With JAX {jax.__version__}, processes cannot share a sweep. Each will make all the runs.")
    else:
        _joined.set()


def n_hosts() -> int:
    """Return how many processes share a sweep. Those that JAX connects for other work may never call it."""
    return jax.process_count() if _joined.is_set() else 1


class Team:
    """The processes that share one sweep. A lone process is a team of one, and exchanges nothing."""

    def __init__(self, results: Sequence[CellResults]) -> None:
        self.results, self.size, self.rank = results, n_hosts(), 0
        if self.size > 1:
            self.rank, self._prefix = jax.process_index(), f"aadjax/{next(_sweep_numbers)}"
            cells = (found.cell for found in results)
            plan = digest([[cell.key, cell.seeds, cell.indicators, cell.curves] for cell in cells]).encode()
            self._send("plan", plan)
            if any(self._receive(rank, "plan") != plan for rank in range(self.size)):
                raise InputError("The processes were given different sweeps. Give all the same arguments.")

    def share(self, position: int) -> list[int]:
        """Return this process's seeds of a cell. They do not depend on what any store holds."""
        seeds = self.results[position].cell.seeds
        if len(self.results) >= _CELLS_PER_HOST * self.size:
            # Whole cells, so that a program is compiled on one host. The second term rotates the turns,
            # or one host might get the slowest algorithm on every problem.
            return seeds if (position + position // self.size) % self.size == self.rank else []
        return seeds[(self.rank - position * len(seeds)) % self.size :: self.size]

    def exchange(self, store: Store | None) -> None:
        """Give every process all runs and failures."""
        if self.size == 1:
            return
        contents = []
        for position, found in enumerate(self.results):
            batches = dict.fromkeys(
                found.done[seed][0] for seed in self.share(position) if seed in found.done
            )
            contents.append([[batch.name for batch in batches], list(found.errors.items())])
            for batch in batches:
                self._send(f"{position}/{batch.name}", batch_bytes(batch))
        self._send("contents", json.dumps(contents).encode())
        for rank in (rank for rank in range(self.size) if rank != self.rank):
            for position, (names, errors) in enumerate(json.loads(self._receive(rank, "contents"))):
                self.results[position].errors.update(errors)
                for name in names:
                    batch = read_batch(name, self._receive(rank, f"{position}/{name}"))
                    if store is not None:
                        store.add(self.results[position].cell, batch)
                    self.results[position].accept(batch)
        _client().wait_at_barrier(self._prefix, _BARRIER_MS)
        _client().key_value_delete(f"{self._prefix}/{self.rank}/")

    def _send(self, name: str, message: bytes) -> None:
        _client().key_value_set_bytes(f"{self._prefix}/{self.rank}/{name}", message)

    def _receive(self, rank: int, name: str) -> bytes:
        """Wait for as long as it takes, but notice Ctrl-C. JAX's heartbeats notice a host that has died."""
        while True:
            try:
                return _client().blocking_key_value_get_bytes(f"{self._prefix}/{rank}/{name}", _POLL_MS)
            except jax.errors.JaxRuntimeError as error:
                if "DEADLINE_EXCEEDED" not in str(error):
                    raise


def _client() -> Any:
    # JAX has no public name for it. Its collectives would time out while a slower host is still running.
    try:
        from jax._src.distributed import global_state
    except ImportError:
        return None
    client = getattr(global_state, "client", None)
    return client if all(hasattr(client, name) for name in _CLIENT_METHODS) else None
