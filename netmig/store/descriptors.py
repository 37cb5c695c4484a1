"""Which files this process has open.

DuckDB's lock is POSIX's, which a process loses when it closes any descriptor of the file. And DuckDB finds an
open database by its path, even if another file has since taken that name. Windows has neither trouble.
"""

import os
from contextlib import suppress
from pathlib import Path

_STANDARD_STREAMS = 3


def descriptor_of(path: Path) -> int | None:
    """A descriptor by which this process has the file open, if any can be found."""
    for descriptor in _descriptors():
        with suppress(OSError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
    return None


def is_surely_closed(path: Path) -> bool:
    """Whether the system lists this process's descriptors, and none is the file's."""
    return len(_descriptors()) > _STANDARD_STREAMS and descriptor_of(path) is None


def first_bytes(path: Path, count: int) -> bytes:
    """The start of a file, read without dropping a lock on it."""
    if (descriptor := descriptor_of(path)) is not None:
        return os.pread(descriptor, count, 0)
    with path.open("rb") as file:
        return file.read(count)


def _descriptors() -> list[int]:
    with suppress(OSError):
        return [int(entry.name) for entry in Path("/dev/fd").iterdir()]
    return []
