"""Writing files so that a failure never damages what was there."""

import errno
import os
import re
import secrets
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from numeric.errors import InputError

PathLike = str | os.PathLike[str]

#: This matches the path of a file descriptor, once the links to its folder are resolved.
_OPEN_FILE = re.compile(r"/(?:dev|proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d{1,9})")
_MOST_LINKS = 40  # Linux follows at most this many links.


def write_atomically(path: PathLike, content: str | bytes | Iterable[str]) -> None:
    """Replace the file at `path` with `content`, or leave it as it was.

    Content that comes in pieces is never held whole. A pipe, a device or an open file such as
    /dev/stdout is added to, since replacing it would lose what others wrote there.
    """
    pieces = [content] if isinstance(content, str | bytes) else content
    blocks = (piece.encode() if isinstance(piece, str) else piece for piece in pieces)
    check_writable(path)
    with _explained(path):
        if (descriptor := descriptor_of(path)) is not None:
            _send(descriptor, blocks)
        elif is_stream(path):
            with Path(path).open("ab") as stream:
                stream.writelines(blocks)
        else:
            _replace(Path(os.path.realpath(path)), blocks)


def check_writable(path: PathLike) -> None:
    """Raise the error that writing to `path` is sure to meet, and change nothing."""
    with _explained(path):
        if (descriptor := descriptor_of(path)) is not None:
            os.write(descriptor, b"")
            return
        mode = _mode(path)
        if mode is not None and stat.S_ISDIR(mode):
            raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
        # Renaming over a file ignores its permissions, and so does the superuser.
        if mode is not None and not (mode & stat.S_IWUSR and os.access(path, os.W_OK)):
            raise InputError(f"Cannot write {path}: it is write-protected. Choose another name.")
        if is_stream(path):
            return
        folder = _follow(path).parent
        if not folder.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {str(folder)!r}.")
        if not os.access(folder, os.W_OK):
            raise InputError(f"Cannot write {path}: its folder is write-protected.")


def descriptor_of(path: PathLike) -> int | None:
    """Return the descriptor of this process that `path` names, such as 1 for /dev/stdout."""
    named = _OPEN_FILE.fullmatch(str(_follow(path)))
    if named and named["process"] in (None, Path(os.path.realpath("/proc/self")).name):
        return int(named["number"])
    for descriptor in (1, 2):  # The shell may have redirected the output to this very file.
        with suppress(OSError):
            if os.path.samestat(Path(path).stat(), os.fstat(descriptor)):
                return descriptor
    return None


def is_stream(path: PathLike) -> bool:
    """Return whether `path` is a pipe, a device or the name of an open file."""
    mode = _mode(path)
    special = mode is not None and not stat.S_ISREG(mode)
    return special or bool(_OPEN_FILE.fullmatch(str(_follow(path))))


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        causes = {errno.ELOOP: "its links form a loop", errno.EBADF: "it is not open for writing"}
        cause = causes.get(error.errno or 0, error.strerror)
        raise InputError(f"Cannot write {path}: {cause}.") from None


def _mode(path: PathLike) -> int | None:
    try:
        return Path(path).stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return None


def _follow(path: PathLike) -> Path:
    """Resolve the links in `path`, except the link from a file descriptor to its file."""
    place = Path(path)
    for _ in range(_MOST_LINKS):
        place = Path(os.path.realpath(place.parent), place.name)
        if _OPEN_FILE.fullmatch(str(place)) or not place.is_symlink():
            return place
        place = place.parent / place.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))


def _send(descriptor: int, blocks: Iterable[bytes]) -> None:
    """Write to an open file, in order with what Python prints there."""
    write, flush = partial(os.write, descriptor), None
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, ValueError):  # It may be closed, or be no file.
            stream.flush()
            if stream.fileno() == descriptor:
                write, flush = partial(stream.buffer.write), stream.flush
    for block in blocks:
        rest = memoryview(block)
        while rest:
            rest = rest[write(rest) :]
    if flush is not None:
        flush()


def _replace(target: Path, blocks: Iterable[bytes]) -> None:
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.writelines(blocks)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
