"""Search spaces, a file for each kind. `Joint` in `base` says how to add one."""

from aadjax.core.spaces.base import Space
from aadjax.core.spaces.bounded import Box, Integer
from aadjax.core.spaces.choice import Choice
from aadjax.core.spaces.named import Named, as_space
from aadjax.core.spaces.permutation import Permutation
from aadjax.core.spaces.simplex import Simplex
from aadjax.core.spaces.subset import Subset

__all__ = ["Box", "Choice", "Integer", "Named", "Permutation", "Simplex", "Space", "Subset", "as_space"]
