"""One module per command, each with a Typer named `commands`; the app finds them all.

They import the library inside their functions, so that ``--help`` stays instant.
"""
