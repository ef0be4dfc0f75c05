"""Switching kernels inside one process, which users do with MSRAP_KERNEL before it starts."""

import os
from contextlib import contextmanager
from unittest import mock

from msrap_jax.native.library import asked_for, cpu_kernel


@contextmanager
def kernel(name):
    if name == asked_for():
        yield cpu_kernel()
        return
    import jax

    def forget():
        cpu_kernel.cache_clear()
        jax.clear_caches()

    try:
        with mock.patch.dict(os.environ, MSRAP_KERNEL=name):
            forget()
            yield cpu_kernel()
    finally:
        forget()
