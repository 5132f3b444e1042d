"""Trace every algorithm with its annotations enforced, and print a line for each case. Nothing is compiled.

It runs in a process of its own, as jaxtyping's hook must be in place before the package is imported.
"""

from typing import get_type_hints

import jax
import jax.numpy as jnp
import jaxtyping
import numpy as np

import aadjax as aad

HOOKED = ["aadjax.operators", "aadjax.algorithms", "aadjax.variations"]


def objectives(x):
    total = x["reals"].sum() + x["choice"].astype(float) + x["order"][0].astype(float)
    return aad.Evaluation(x["reals"][:3] + total, total - 1)


def trace(problem, algorithm):
    def first_step(problem, algorithm):
        state = aad.step(problem, algorithm, aad.init(problem, algorithm, 0, max_evals=1000))
        for memory in (state.memory, state.variation_memory):
            if memory is not None:
                check_fields(memory)

    jax.eval_shape(first_step, problem, algorithm)


def check_fields(memory):
    """The hook passes over named tuples."""
    with jaxtyping.jaxtyped("context"):
        for name, kind in get_type_hints(type(memory)).items():
            if hasattr(kind, "dim_str") and not isinstance(getattr(memory, name), kind):
                raise jaxtyping.TypeCheckError(f"{name} is not {kind}")


def main():
    jaxtyping.install_import_hook(HOOKED, "beartype.beartype")
    from aadjax.algorithms import ALGORITHMS, nsga2

    # No two sizes are equal, so that one axis cannot pass for another.
    space = {"reals": aad.Box(np.zeros(4), 1), "choice": aad.Choice([0, 1]), "order": aad.Permutation(6)}
    problem = aad.Problem(objectives, space)
    cases = {name: kind(pop_size=10) for name, kind in ALGORITHMS.items()}
    cases["as printed"] = aad.AAD.as_printed(pop_size=10, niching="select", directions=np.tri(7, 3))
    cases["published"] = aad.RPDNSGA2(pop_size=10, relation="published")
    cases["Gradient"] = aad.NSGA2(pop_size=10, variation=aad.Gradient())
    cases["Surrogate"] = aad.NSGA2(pop_size=10, variation=aad.Ensemble([aad.Surrogate(), aad.Ensemble()]))
    for name, algorithm in cases.items():
        trace(problem, algorithm)
        print(f"{name}: traced")

    mistakes = {
        "operator": lambda: aad.operators.least_distance(jnp.zeros(())),
        "algorithm": lambda: aad.NSGA2().mate(jax.random.key(0), None, None, 4),
        "memory": lambda: check_fields(nsga2.Memory(jnp.zeros(3, int), jnp.zeros(4))),
    }
    for name, mistake in mistakes.items():
        try:
            jax.eval_shape(mistake)
        except jaxtyping.TypeCheckError:
            print(f"{name}: refused")


if __name__ == "__main__":
    main()
