"""Search spaces, a file for each kind."""

from aadjax.core.spaces.base import Space
from aadjax.core.spaces.bounded import Box, Integer
from aadjax.core.spaces.choice import Choice
from aadjax.core.spaces.named import Named, as_space
from aadjax.core.spaces.permutation import Permutation

__all__ = ["Box", "Choice", "Integer", "Named", "Permutation", "Space", "as_space"]
