"""From a minimiser of the relaxation to a design that answers the question, one subsystem at a time."""

import numpy as np

from msrap_jax.exact.incumbents import MARGIN
from msrap_jax.exact.labels import DEAD, loss_of
from msrap_jax.exact.options import Instance


def repaired(
    instance: Instance, choices: np.ndarray, multipliers: np.ndarray, most_loss: float | None
) -> np.ndarray:
    """First mend what it passes, at the least rise in the Lagrangian. Then spend what slack is left.

    With a `most_loss` that lowers the cost, and otherwise the loss.
    """
    choices, every = choices.copy(), np.arange(len(choices))
    allowed = np.inf if most_loss is None else most_loss * (1 - 2 * MARGIN)
    for _ in range(4 * len(choices)):
        own_use, own_loss = instance.padded.use[every, choices], instance.level_loss[every, choices]
        # [subsystem, option, ...]: the design with that one change.
        use = instance.padded.use + (own_use.sum(axis=0) - own_use)[:, None]
        levels = np.maximum(instance.level_loss + (own_loss.sum(axis=0) - own_loss)[:, None], 0)
        loss = loss_of(np.exp(-levels) @ instance.share, -np.expm1(-levels) @ instance.share).clip(max=DEAD)
        excess = np.maximum(use - instance.limit, 0) @ (multipliers + 1e-9 * multipliers.max()) + np.maximum(
            loss - allowed, 0
        )
        now = (0, choices[0])
        if excess[now] > 0:
            mended, value = excess[now] - excess, loss + use @ multipliers
            rise = np.maximum(value - value[now], 0) + 1e-3 * multipliers[0]
            merit = np.where(mended > 1e-9 * excess[now], mended / (rise + 1e-300), 0)
        else:
            aim = loss if most_loss is None else use[:, :, 0]
            merit = np.where((excess == 0) & (aim < aim[now] * (1 - 1e-9)), aim[now] - aim, 0)
        if merit.max() <= 0:
            break
        i, option = np.unravel_index(merit.argmax(), merit.shape)
        choices[i] = min(int(option), len(instance.options[int(i)].use) - 1)
    return choices
