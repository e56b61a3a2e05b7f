"""Settings that must precede the import of NumPy."""

import os

# The tests run in several processes, whose BLAS threads would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
