"""Names for what signatures take most often. Importing this loads JAX."""

import os
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from jax.typing import DTypeLike
from jaxtyping import Array

AnyArray: TypeAlias = Array | np.ndarray
"""An array of JAX or of NumPy. The state of a problem that is not compiled holds NumPy's."""

Scalar: TypeAlias = float | int | Array | np.ndarray | np.number
"""A number that is a leaf: a Python number as written, and an array of shape () under a trace."""

Seed: TypeAlias = int | Array | np.ndarray | np.integer
"""A whole number or a JAX key."""

DType: TypeAlias = DTypeLike
FilePath: TypeAlias = str | os.PathLike[str]
Function: TypeAlias = Callable[..., Any]

# The user chooses the structure of these, so a type checker can say no more.
PyTree: TypeAlias = Any
"""Nested containers of arrays or numbers."""

ArrayLike: TypeAlias = Any
"""Whatever NumPy makes an array of."""

Design: TypeAlias = Any
"""One solution, in the structure of the user's space."""

Batch: TypeAlias = Any
"""Several solutions: a `Design` with a leading axis on every leaf."""

Memory: TypeAlias = Any
"""The pytree that an algorithm or a variation carries from one generation to the next."""

Json: TypeAlias = Any
"""Numbers, text, None, and lists and dicts of these."""
