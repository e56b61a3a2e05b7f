"""From a model and a series to estimates.

``fitting`` is the front door. It sets up a ``problem``, hands it to one method, and turns the
outcome into a ``result`` with the warnings of ``diagnosis``.
"""
