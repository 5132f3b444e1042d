"""Many-objective optimisation in JAX.

Names are imported on first use, so that importing the package, or asking the command for help, needs no JAX.
`__init__.pyi` is the one list of them, for type checkers and for this module alike.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
