"""Tune a crane's controller through a differentiable simulation, against four objectives.

The trolley must carry a hanging load 2 m in 6 s. Its acceleration is a planned profile plus feedback.

    python examples/controller.py [--quick]
"""

import sys

import jax.numpy as jnp
import numpy as np
import optax
from jax import lax

import aadjax as aad

DISTANCE, ROPE, GRAVITY, MOTOR_LIMIT = 2.0, 1.5, 9.81, 3.0
DT, N_TICKS, N_KNOTS = 0.05, 120, 16


def simulate(controller):
    """Return the position error, the rope's angle and the acceleration at each tick."""

    def tick(state, planned):
        error, speed, angle, swing = state
        push = MOTOR_LIMIT * jnp.tanh((planned - controller["gains"] @ state) / MOTOR_LIMIT)
        speed += DT * push
        swing -= DT * (GRAVITY * jnp.sin(angle) + push * jnp.cos(angle)) / ROPE
        return jnp.array([error + DT * speed, speed, angle + DT * swing, swing]), (error, angle, push)

    plan = jnp.interp(np.linspace(0, 1, N_TICKS), np.linspace(0, 1, N_KNOTS), controller["plan"])
    return lax.scan(tick, jnp.array([-DISTANCE, 0.0, 0.0, 0.0]), plan)[1]


def performance(controller):
    error, angle, push = simulate(controller)
    objectives = {
        "lag (m)": jnp.abs(error).mean(),
        "sway (deg)": jnp.degrees(jnp.abs(angle).max()),
        "effort (m2/s3)": DT * (push**2).sum(),
        "jerk (m/s3)": jnp.abs(jnp.diff(push, prepend=0.0)).max() / DT,
    }
    # Throughout the last half second, the trolley is within 5 cm of its goal.
    return aad.Evaluation(objectives, jnp.abs(error[-10:]).max() - 0.05)


space = {"gains": aad.Box([0, 0, -10, -5], [3, 5, 0, 0]), "plan": aad.Box(np.full(N_KNOTS, -3), 3)}
problem = aad.Problem(performance, space)
algorithm = aad.AAD(pop_size=56, variation=aad.Gradient(optax.adam, learning_rate=0.03))
front = aad.minimize(problem, algorithm, max_evals=2000 if "--quick" in sys.argv else 40_000, seed=0).front

names, compromise = problem.objective_names, front.pick()
choices = {f"least {name}": front[front.f[:, i].argmin()] for i, name in enumerate(names)}
choices["knee"] = compromise
print(f"{len(front)} controllers on the front\n{'':22}" + "".join(f"{name:>16}" for name in names))
for label, controller in choices.items():
    print(f"{label:22}" + "".join(f"{value:16.3f}" for value in controller.f))
print("The knee's gains:", compromise.x["gains"].round(2))
aad.plots.parallel(front, highlight=compromise).savefig("controller.png")
print("Wrote controller.png")
