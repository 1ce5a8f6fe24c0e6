"""Whether numba is at work. Asking does not load it."""

import threading

COMPILING = threading.Event()  # set while numba compiles what the cache lacks
