"""Layers that take torch tensors, for training, or NumPy arrays, for deciding.

One network's pass is a few hundred tiny operations, and NumPy starts each several times sooner than torch.
"""

import functools
from typing import Any

import numpy as np
import torch
from torch import nn

Array = Any  # a torch tensor or a NumPy array of float32


def library(array: Array) -> Any:
    return np if isinstance(array, np.ndarray) else torch


def as_tensor(array: Array) -> torch.Tensor:
    """A trace may take the result of `torch.as_tensor` for a constant."""
    return array if isinstance(array, torch.Tensor) else torch.as_tensor(array)


def sigmoid(array: Array) -> Array:
    return (
        1 / (1 + np.exp(-np.maximum(array, -80))) if isinstance(array, np.ndarray) else torch.sigmoid(array)
    )


def relu(array: Array) -> Array:
    """It may overwrite its argument."""
    return np.maximum(array, 0) if isinstance(array, np.ndarray) else torch.relu_(array)


def through(links: Array, values: Array) -> Array:
    """links @ values. With so few columns torch is twice as fast on the transposed product."""
    return links @ values if isinstance(links, np.ndarray) else (values.mT @ links.mT).mT


def mean(array: Array, axis: int) -> Array:
    """It keeps the axis."""
    return array.sum(axis=axis, keepdims=True) / array.shape[axis]


class _WithArrays(nn.Module):
    @functools.cached_property
    def arrays(self) -> list[np.ndarray]:
        """Views of the parameters, which follow an optimiser's updates."""
        return [parameter.detach().numpy() for parameter in self.parameters()]

    def __getstate__(self) -> dict[str, Any]:
        # A copy's views would no longer be views.
        return {name: value for name, value in super().__getstate__().items() if name != "arrays"}


class Linear(nn.Linear, _WithArrays):
    def forward(self, array: Array) -> Array:
        if not isinstance(array, np.ndarray):
            return super().forward(array)
        weight, *bias = self.arrays
        return array @ weight.T + bias[0] if bias else array @ weight.T


class LayerNorm(nn.LayerNorm, _WithArrays):
    def forward(self, array: Array) -> Array:
        if not isinstance(array, np.ndarray):
            return super().forward(array)
        (weight, bias), centred = self.arrays, array - mean(array, -1)
        return centred / np.sqrt(mean(centred * centred, -1) + self.eps) * weight + bias


def zero_linear(inputs: int, outputs: int) -> Linear:
    """It starts at zero, so adding it changes nothing until it is trained."""
    layer = Linear(inputs, outputs, bias=False)
    nn.init.zeros_(layer.weight)
    return layer
