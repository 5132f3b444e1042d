"""Settings shared by the tests, the docstring examples and the code in the docs."""

import gc
import os
import signal

# Tests spend their time compiling, not running.
os.environ.setdefault(
    "XLA_FLAGS", "--xla_backend_optimization_level=0 --xla_llvm_disable_expensive_passes=true"
)
# Some users forbid implicit promotion. Through the environment, so that subprocesses do too.
os.environ.setdefault("JAX_NUMPY_RANK_PROMOTION", "raise")
os.environ.setdefault("JAX_NUMPY_DTYPE_PROMOTION", "strict")
os.environ.setdefault("MPLBACKEND", "Agg")

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import aadjax as aad

collect_ignore = ["tests/fixtures"]

# Tracing makes millions of objects, and each full collection walks all that JAX has cached.
gc.set_threshold(100_000, 20, 100)


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: runs only with AADJAX_SLOW_TESTS=1")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and os.environ.get("AADJAX_SLOW_TESTS") != "1":
        pytest.skip("slow: set AADJAX_SLOW_TESTS=1")


@pytest.fixture
def usual_promotion():
    """JAX's defaults, for functions that cannot change because saved files know them by their source."""
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield


@pytest.fixture(autouse=True, scope="session")
def _names_in_docstrings(doctest_namespace):
    doctest_namespace.update(aad=aad, jax=jax, jnp=jnp, np=np)


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_interrupts():
    """A run started in the background inherits an ignored SIGINT, and the tests of Ctrl-C would never end."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
