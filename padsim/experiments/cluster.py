"""A pool on an existing Dask cluster. Workers get all they need in the task, and write nothing."""

import contextlib
import logging
import pickle
import queue
import re
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from padsim.errors import InputError, PadsimError, notice, quote
from padsim.version import fingerprint

_CONNECT_SECONDS, _FIRST_WORKER_SECONDS = 5, 5
# Batch systems replace workers, so a cluster may be empty for a while in the middle of a run.
_NO_WORKER_SECONDS, _POLL_SECONDS = 60, 1


def _remote_functions() -> tuple[Callable[[], str], Callable[[str, bytes], tuple[str, bytes]]]:
    """Local functions, which travel as code: the scheduler then needs no padsim, and a worker
    with another padsim, or none, can still say so."""

    def installed() -> str:
        try:
            from padsim.version import fingerprint
        except ImportError:
            return "not installed"
        return fingerprint()

    def run(expected: str, task: bytes) -> tuple[str, bytes]:
        found = installed()
        return found, pickle.dumps(pickle.loads(task)(), protocol=5) if found == expected else b""

    return installed, run


def _check_version(found: str) -> None:
    if found != fingerprint():
        raise InputError(
            f"padsim on a worker is {found}, but here it is {fingerprint()}; "
            "install the same padsim on every worker and restart them"
        )


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install padsim with its extra, as in pip install '.[cluster]'"
        ) from None
    if not re.fullmatch(r"(\w+://)?[^\s/]+:\d{1,5}", address):
        raise InputError(
            f"--scheduler: {quote(address)} is not an address like tcp://127.0.0.1:8786"
        )
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # failures are reported once, below
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # its table of package versions
            return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise InputError(f"cannot reach a Dask scheduler at {address}; is it running?") from None


class DaskPool:
    task_seconds, backlog = 1.0, 4

    def __init__(self, address: str) -> None:
        self._address, self._client = address, _connect(address)
        self._installed, self._run = _remote_functions()
        self._finished: queue.Queue[tuple[Any, Any]] = queue.Queue()
        self.workers, self._polled, self._staffed = 1, 0.0, time.monotonic()
        try:
            self._greet_workers()
        except BaseException:
            self.close()
            raise

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except PadsimError:
            raise
        except Exception as error:  # Dask has many types for a lost scheduler or a dying worker
            cause = f"{type(error).__name__}: {error}".partition("\n")[0][:200]
            raise PadsimError(
                f"the cluster at {self._address} failed ({cause}); the same command resumes"
            ) from error

    def _greet_workers(self) -> None:
        with self._talking():
            while not (threads := sum(self._client.nthreads().values())):
                if time.monotonic() > self._staffed + _FIRST_WORKER_SECONDS:
                    raise InputError(
                        f"the cluster at {self._address} has no workers; "
                        f"start some with: dask worker {self._address}"
                    )
                time.sleep(0.2)
            self.workers = threads
            for found in self._client.run(self._installed).values():
                _check_version(found)

    def _poll(self) -> None:
        """Follow the cluster's size."""
        self._polled = time.monotonic()
        if threads := sum(self._client.nthreads().values()):
            self.workers, self._staffed = threads, self._polled
        elif self._polled > self._staffed + _NO_WORKER_SECONDS:
            raise PadsimError(
                f"the cluster at {self._address} has no workers; the same command resumes"
            )
        else:
            notice(f"the cluster has lost all its workers; waiting {_NO_WORKER_SECONDS} s for more")

    def submit(self, tag: Any, task: Callable[[], Any]) -> None:
        packed = pickle.dumps(task, protocol=5)
        with self._talking():
            future = self._client.submit(self._run, fingerprint(), packed, pure=False)
        future.add_done_callback(lambda _: self._finished.put((tag, future)))

    def next_result(self) -> tuple[Any, Any]:
        with self._talking():
            while True:
                if time.monotonic() > self._polled + _POLL_SECONDS:
                    self._poll()
                try:
                    tag, future = self._finished.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    continue
                try:
                    found, packed = future.result(timeout=2 * _POLL_SECONDS)
                except TimeoutError:  # its worker died with the result, so Dask runs it again
                    self._finished.put((tag, future))
                    continue
                future.release()
                _check_version(found)
                return tag, pickle.loads(packed)

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            self._client.close(timeout=2)
