"""The evolutionary algorithms. Each module has `Params`, `init(key, model, params)` and `step`."""

from msrap_jax.search import moga, mohs, nsga2

__all__ = ["moga", "mohs", "nsga2"]
