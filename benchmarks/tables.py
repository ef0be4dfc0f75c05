"""The kernel's option tables, as the peers take them."""

from typing import NamedTuple

import jax
import numpy as np

import msrap_jax as mj


class Tables(NamedTuple):
    packed: np.ndarray
    """[subsystem, option, column]: cost, weight, then the chance of meeting each level."""
    share: np.ndarray
    options: np.ndarray | None
    """[subsystem]: how many there are. None with mixing."""
    limit: np.ndarray

    @classmethod
    def of(cls, model: mj.Model) -> "Tables":
        host = jax.device_get(model)
        scale, meet = host.amounts.scale[:2], host.tables.meet[..., : len(host.share)]
        limit = np.where(host.amounts.limit < 2**62, host.amounts.limit, np.inf)[:2] / scale
        packed = np.concatenate([host.tables.use[..., :2] / scale, meet], axis=2)
        return cls(packed, host.share, getattr(host.space, "options", None), limit)

    def score(self, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[design, (cost, weight)] and availability."""
        rows = self.packed[np.arange(len(self.packed)), designs]
        return rows[..., :2].sum(axis=1), rows[..., 2:].prod(axis=1) @ self.share
