"""Writing files so that a crash or a full disk never leaves half of one."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from padsim.errors import InputError, PadsimError


def _make_folder(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file in it")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"cannot write {path}: {path.parent} is not a folder") from None


def write_atomically(path: Path, content: bytes) -> None:
    """Replace a file in one step. Readers keep the old one, and so does a failed write."""
    target = path.resolve()  # write through a symbolic link, not over it
    temporary = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        _make_folder(path)
        with temporary.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    except OSError as error:
        raise PadsimError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


@contextlib.contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Be the only writer of a file. The system frees the lock if the process is killed."""
    target = path.resolve()
    marker = target.with_name(f".{target.name}.lock")
    lock = FileLock(marker, timeout=0)
    try:
        _make_folder(path)
        lock.acquire()
        if not marker.exists():  # a run that just ended has removed the one that was locked
            lock.release()
            lock.acquire()
    except Timeout:
        raise InputError(
            f"another padsim run is writing {path}; wait for it, or choose another file with -o"
        ) from None
    except OSError as error:
        raise PadsimError(f"cannot write {path}: {error.strerror}") from None
    try:
        for leftover in target.parent.glob(".*.tmp"):  # of a run that was killed while writing
            if leftover.name.rsplit(".", 2)[0] == f".{target.name}":
                leftover.unlink(missing_ok=True)
        yield
    finally:
        with contextlib.suppress(OSError):
            marker.unlink()
        lock.release()


def write_new(path: Path, content: bytes, force: bool) -> None:
    """Write a file that a user may have edited since: an existing one needs `force`."""
    if path.is_file() and path.stat().st_size and not force and path.read_bytes() != content:
        raise InputError(f"{path} exists; choose another name, or overwrite it with --force")
    write_atomically(path, content)
