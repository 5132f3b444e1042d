"""Small problems that the tests share, so that they share compiled programs too."""

import jax.numpy as jnp
import numpy as np

import aadjax as aad

SIZE = 12
ALGORITHM = aad.AAD(pop_size=SIZE)
# Neither 0.1 nor 0.7 is a float32, and the third variable is frozen.
LOWER, UPPER = np.array([0.1, -0.7, 0.3]), np.array([0.9, 0.7, 0.3])
BOX = aad.Box(LOWER, UPPER)
MIXED = {
    "width": aad.Box(0.1, 0.7),
    "teeth": aad.Integer(3, 9),
    "metal": aad.Choice(["steel", "=brass", None]),
    "order": aad.Permutation(4),
}


def line(x):
    """The front is f1 + f2 = 1, where x[1] = 0."""
    return x[0], 1 - x[0] + x[1] ** 2


def python(fn=line, **options):
    return aad.Problem(fn, BOX, jit=False, **options)


def _stretched(x, data):
    return aad.Evaluation(jnp.stack(line(x)) * data["scale"] + data["offset"], data["least"] - x[0])


def compiled(scale=(1, 1), offset=(0, 0), least=0):
    """Return `line` in other units, feasible where x[0] ≥ least."""
    data = {"scale": scale, "offset": offset, "least": least}
    return aad.Problem(_stretched, BOX, data={name: np.array(value, float) for name, value in data.items()})


def gear(x):
    if x["teeth"] == 5:
        raise ArithmeticError("the mesh jams")
    weight = x["width"] * x["teeth"] + (x["metal"] == "steel") + np.abs(np.diff(x["order"])).sum()
    return aad.Evaluation({"weight": weight, "grip": x["width"] * x["teeth"]}, [x["width"] - 0.6])


def same(a, b):
    """Return whether two results agree in every bit."""
    return a.n_evals == b.n_evals and all(
        np.array_equal(getattr(a.state, name), getattr(b.state, name)) for name in ("x", "f", "violation")
    )


class Recorder:
    """Wraps a function and keeps its arguments. Call number `interrupt_at` is met by Ctrl-C."""

    def __init__(self, fn=line, interrupt_at=None):
        self.fn, self.interrupt_at, self.seen = fn, interrupt_at, []

    def __call__(self, x):
        if len(self.seen) == self.interrupt_at:
            raise KeyboardInterrupt
        self.seen.append(x)
        return self.fn(x)
