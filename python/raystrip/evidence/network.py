"""A fitted term of the field: a few small perceptrons, held as plain numbers, and averaged."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystrip._jit import fast_kernel

Floats = NDArray[np.float32]

_BATCH = 256  # places, whose layers then stay in the cache


class Network(NamedTuple):
    inputs: list[str]
    # Three of (member, output, input + 1), with the constant last. The first two are rectified.
    layers: tuple[Floats, Floats, Floats]

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "Network":
        first, second, last = (np.array(own, np.float32) for own in stored["layers"])
        return cls(stored["inputs"], (first, second, last))

    def __call__(self, features: dict[str, Floats]) -> Floats:
        """(output, ...) for features of any one shape."""
        inputs = np.stack([features[name] for name in self.inputs])
        members, count, _ = self.layers[-1].shape
        sums = np.zeros((count, inputs[0].size), np.float32)
        _evaluate(inputs.reshape(len(inputs), -1), *self.layers, sums)
        sums /= members
        return sums.reshape(-1, *inputs.shape[1:])


@fast_kernel
def _evaluate(inputs: Floats, first: Floats, second: Floats, last: Floats, sums: Floats) -> None:
    """NumPy's product would start threads of its own beside those of the tiles."""
    values = np.zeros((3, max(len(inputs), first.shape[1]), _BATCH), np.float32)
    for start in range(0, inputs.shape[1], _BATCH):
        count = np.uint64(min(_BATCH, inputs.shape[1] - start))
        for row in range(len(inputs)):
            for i in range(count):
                values[0, row, i] = inputs[row, np.uint64(start) + i]
        for member in range(len(first)):
            _layer(first[member], values[0], values[1], np.float32(0))
            _layer(second[member], values[1], values[2], np.float32(0))
            _layer(last[member], values[2], values[1], np.float32(-np.inf))
            for row in range(len(sums)):
                for i in range(count):
                    sums[row, np.uint64(start) + i] += values[1, row, i]


@fast_kernel
def _layer(weights: Floats, inputs: Floats, outputs: Floats, least: np.float32) -> None:
    count, places = weights.shape[1] - 1, np.uint64(inputs.shape[1])
    for output in range(len(weights)):
        for i in range(places):
            outputs[output, i] = weights[output, count]
        for row in range(0, count - 3, 4):  # four at a time, which spares loads and stores
            a, b = weights[output, row], weights[output, row + 1]
            c, d = weights[output, row + 2], weights[output, row + 3]
            for i in range(places):
                more = a * inputs[row, i] + b * inputs[row + 1, i]
                outputs[output, i] += more + c * inputs[row + 2, i] + d * inputs[row + 3, i]
        for row in range(count - count % 4, count):
            weight = weights[output, row]
            for i in range(places):
                outputs[output, i] += weight * inputs[row, i]
        for i in range(places):
            outputs[output, i] = max(outputs[output, i], least)
