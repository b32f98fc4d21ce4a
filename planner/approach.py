"""The approach factor in closed form.

The factor is the scale, about a ship, at which her domain reaches another; under 1 is a violation. Arguments are in
the owner's frame, with distances divided by the ellipse's semi-axes: p is the other ship, v her relative velocity and
c the centre. The code has no branches, so that it serves numpy arrays as it stands and compiles for scalars.
"""

from typing import Any, TypeVar

import numpy as np

Number = TypeVar("Number", bound=Any)
"""A float, or an array of floats."""
_TINY = 1e-30


def factor_at(px: Number, py: Number, cx: Number, cy: Number) -> Any:
    along, k = px * cx + py * cy, 1.0 - cx * cx - cy * cy
    return (np.sqrt(along * along + k * (px * px + py * py)) - along) / k


def time_of_least_factor(px: Number, py: Number, vx: Number, vy: Number, cx: Number, cy: Number, span: Any) -> Any:
    """When, from 0 to `span`, the factor is least. With no relative motion that is 0."""
    speed_squared = vx * vx + vy * vy + _TINY
    towards = (2.0 * (vx * py - vy * px >= 0.0) - 1.0) / np.sqrt(speed_squared)
    nx, ny = -vy * towards, vx * towards
    scale = (nx * px + ny * py) / (1.0 + nx * cx + ny * cy)
    touch = ((scale * cx - px) * vx + (scale * cy - py) * vy) / speed_squared
    return np.minimum(np.maximum(touch, 0.0), span)
