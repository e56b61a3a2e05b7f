"""From a file to rows: bytes (`source`), cells (`grid`), their `layout`, `columns`, a `table`."""
