"""Choi's recursion, written once, and the kinds of function it runs on."""
