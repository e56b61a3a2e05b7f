"""The `ratefit` command. It parses options and prints; the library does the rest."""
