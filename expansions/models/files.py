"""A model in a small TOML or JSON file, whose keys are the arguments of its class."""

import json
import tomllib
from pathlib import Path
from typing import Any

from expansions.errors import ModelError

#: The largest model file. It has room for the longest formulas that the parser takes.
_MAX_BYTES = 1_000_000


def read_model_file(path: Path) -> dict[str, Any]:
    """Return the file's entries, for `model_from_dict`."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise ModelError(f"Cannot read the model file {path}: {error.strerror}.") from None
    if len(content) > _MAX_BYTES:
        raise ModelError(f"{path} is too large for a model file.")
    is_json = content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    try:
        entries = (json.loads if is_json else tomllib.loads)(content.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        kind = "JSON" if is_json else "TOML"
        raise ModelError(f"The model file {path} is not valid {kind}: {error}.") from None
    # A key may be spelt as its option is, as in jump-rate.
    return {key.replace("-", "_"): value for key, value in entries.items()}
