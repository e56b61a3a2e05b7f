"""The law of one step of a process, with a file for each method. ``registry`` lists the methods.

``likelihood``, ``density`` and ``simulation`` turn any method into a likelihood, a density or
paths.
"""
