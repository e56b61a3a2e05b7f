"""How results leave the library: summaries, tables, JSON and files."""
