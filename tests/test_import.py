import subprocess
import sys

IMPORTING = """
import sys
import aadjax

heavy = {"jax", "pandas", "matplotlib"} & sys.modules.keys()
assert not heavy, heavy

import os
import jax
from jax._src import xla_bridge

before = dict(jax.config.values), dict(os.environ)
for name in ("minimize", "sweep", "AAD", "problems", "indicators", "operators"):
    getattr(aadjax, name)
heavy = {"pandas", "matplotlib"} & sys.modules.keys()
assert not heavy, heavy

from aadjax import *

assert (dict(jax.config.values), dict(os.environ)) == before
assert not xla_bridge.backends_are_initialized()
"""


def test_importing_is_light_and_leaves_jax_as_it_was():
    done = subprocess.run([sys.executable, "-c", IMPORTING], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
