"""What the kernel says about each design."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from msrap_jax.kernel.precision import with_x64

ALPHA, BETA = 10.0, 150.0


class Scores(NamedTuple):
    """One entry for each design. A design that is out of range scores NaN and is not feasible."""

    availability: Array
    unavailability: Array
    cost: Array
    weight: Array
    feasible: Array
    """Whether the design keeps every limit."""
    overrun: Array
    """The penalty ratio r: the largest of use / limit, and at least 1."""
    resources: dict[str, Array]
    """The totals of the named resources."""

    @with_x64
    def penalised(self, alpha: Array | float = ALPHA, beta: Array | float = BETA) -> tuple[Array, Array]:
        """`log(cost * r**beta)` and `-log(availability * r**-alpha)`: both are to be minimised.

        They are logarithms because `r**150` overflows.
        """
        log_overrun = jnp.log(self.overrun)
        # Each branch gets a harmless argument where it is unused, so that gradients stay finite.
        high = self.availability > 0.5
        loss = jnp.where(
            high,
            -jnp.log1p(-jnp.where(high, self.unavailability, 0.0)),
            -jnp.log(jnp.where(high, 1.0, self.availability)),
        )
        return jnp.log(self.cost) + beta * log_overrun, loss + alpha * log_overrun
