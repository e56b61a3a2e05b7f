"""Standard output and error that note a failure, so that the command still writes its files."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _Watched(io.RawIOBase):
    """A stream that keeps its first error, and drops all that follows it."""

    def __init__(self, stream: Any) -> None:
        # Python gives None for a stream that was closed when it started.
        self._raw = stream and getattr(stream.buffer, "raw", stream.buffer)
        self.error: OSError | None = None

    def write(self, data: Any) -> int:
        if self.error is None:
            try:
                if self._raw is not None and (count := self._raw.write(data)) is not None:
                    return count
                code = errno.EBADF if self._raw is None else errno.EAGAIN
                self.error = OSError(code, os.strerror(code))
            except OSError as error:
                self.error = error
        return len(data)

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._raw is not None and self._raw.isatty()

    def fileno(self) -> int:
        return super().fileno() if self._raw is None else self._raw.fileno()


@contextmanager
def watching_output() -> Iterator[None]:
    """Exit with 2 at the end if any output was lost, whatever the command's own code."""
    before = sys.stdout, sys.stderr
    if before != (sys.__stdout__, sys.__stderr__):  # The caller has its own streams.
        yield
        return
    out, err = (_Watched(stream) for stream in before)
    sys.stdout, sys.stderr = _as_text(out, before[0]), _as_text(err, before[1])
    try:
        yield
    finally:
        sys.stdout.flush()
        # A reader such as `head` closes the pipe on purpose, so that needs no message.
        if out.error is not None and not isinstance(out.error, BrokenPipeError):
            print(f"Error: The output is incomplete: {out.error.strerror}.", file=sys.stderr)
        sys.stderr.flush()
        sys.stdout, sys.stderr = before
        if out.error is not None or (err.error is not None and sys.stderr is not None):
            sys.exit(2)


def output_is_lost() -> bool:
    """Return whether standard output has failed, so that there is no use in printing more."""
    raw = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    return isinstance(raw, _Watched) and raw.error is not None


def _as_text(raw: _Watched, original: Any) -> io.TextIOWrapper:
    if original is not None:
        original.flush()
    # The buffer repeats a short write, which Python's unbuffered streams do not. Not every
    # console has Greek letters.
    encoding = original and original.encoding
    return io.TextIOWrapper(
        io.BufferedWriter(raw), encoding, "backslashreplace", line_buffering=True
    )
