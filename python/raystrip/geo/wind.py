"""The wind at 10 m over the sea, from its backscatter in C band and VV.

The model is CMOD5 (Hersbach, Stoffelen and de Haan 2007, appendix), with the coefficients for
neutral wind, CMOD5.N (Hersbach 2008, ECMWF Technical Memorandum 554).
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# c1 to c28 of the paper. Each of these is a polynomial in the scaled angle.
_A0, _A1, _A2 = (-0.6878, -0.7957, 0.3380, -0.1728), (0.0, 0.0040), (0.1103, 0.0159)
_GAMMA, _S0 = (6.7329, 2.7713, -2.2885), (0.4971, -0.7250)
_C14, _C15, _C16, _C17, _C18, _Y0, _POWER = 0.0450, 0.0066, 0.3222, 0.0120, 22.7, 2.0813, 3.0
_V0, _D1, _D2 = (8.3659, -3.3428, 1.3236), (6.2437, 2.3893, 0.3249), (4.1590, 1.6930)

_SPEEDS = np.linspace(0.2, 25, 125)  # m/s; beyond that the backscatter no longer rises
_DIRECTIONS = np.arange(0, 181, 15)
_ANGLES = 17, 58  # degrees, for which the model holds


def sigma0(speed: ArrayLike, direction: ArrayLike, incidence: ArrayLike) -> Floats:
    """Linear, for m/s and degrees. A direction of 0 is a wind that blows towards the radar."""
    v, x = np.asarray(speed, float), (np.asarray(incidence, float) - 40) / 25
    s, s0 = polyval(x, _A2) * v, np.maximum(polyval(x, _S0), 1e-9)
    rise = 1 / (1 + np.exp(-np.maximum(s, s0)))
    rise = rise * np.minimum(s / s0, 1) ** (s0 * (1 - rise))
    mean = 10 ** (polyval(x, _A0) + polyval(x, _A1) * v) * rise ** polyval(x, _GAMMA)

    upwind = _C14 * (1 + x) - _C15 * v * (0.5 + x - np.tanh(4 * (x + _C16 + _C17 * v)))
    upwind = upwind / (1 + np.exp(0.34 * (v - _C18)))

    y = v / polyval(x, _V0) + 1
    light = _Y0 - (_Y0 - 1) / _POWER * (1 - ((y - 1) / (_Y0 - 1)) ** _POWER)
    y = np.where(y < _Y0, light, y)
    crosswind = (polyval(x, _D2) * y - polyval(x, _D1)) * np.exp(-y)

    turn = np.radians(direction)
    return np.asarray(mean * (1 + upwind * np.cos(turn) + crosswind * np.cos(2 * turn)) ** 1.6)


def speeds(backscatter: Floats, incidence: Floats) -> Floats:
    """The median, least and greatest over all directions, in m/s; NaN where the model fails."""
    found = np.full((3, len(backscatter)), np.nan)
    is_known = (incidence >= _ANGLES[0]) & (incidence <= _ANGLES[1]) & (backscatter > 0)
    for place in np.flatnonzero(is_known):
        curves = np.maximum.accumulate(sigma0(_SPEEDS, _DIRECTIONS[:, None], incidence[place]), 1)
        each = [np.interp(backscatter[place], curve, _SPEEDS) for curve in curves]
        found[:, place] = np.quantile(each, [0.5, 0, 1])
    return found
