import io

import pytest

from numeric.data import read_rates


@pytest.fixture
def read():
    """Read the given text or bytes as a file."""

    def run(content, *arguments, **options):
        data = content.encode() if isinstance(content, str) else content
        return read_rates(io.BytesIO(data), *arguments, **options)

    return run
