"""The command line keeps compiled code on disk. The library leaves that choice to its caller."""

import os
import sys
import warnings
from pathlib import Path

import platformdirs


def use_disk_cache() -> None:
    """Set through the environment, which JAX reads when a command comes to import it."""
    # A cache that cannot be read or written only costs the time to compile.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    own = os.environ.get("MSRAP_CACHE_DIR")
    if "jax" in sys.modules or own == "" or (own is None and "JAX_COMPILATION_CACHE_DIR" in os.environ):
        return
    try:
        folder = own or platformdirs.user_cache_dir("msrap-jax", appauthor=False)
        Path(folder).mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return
    os.environ["JAX_COMPILATION_CACHE_DIR"] = folder
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
