"""Design a suspension with a NumPy simulator: mixed variables, a constraint, failures and a checkpoint.

Stop it at any time and start it again: it resumes from suspension.npz. `--quick` makes a small run.
"""

import sys
from itertools import pairwise

import numpy as np

import aadjax as aad

TYRES = {"comfort": (160e3, 90.0), "economy": (200e3, 60.0), "sport": (260e3, 140.0)}  # N/m, price
BODY, WHEEL, STEP = 300.0, 35.0, 0.002  # kg, kg, s


def drive_over_kerb(design):
    """Simulate a quarter of a car for one second after it meets a 4 cm kerb."""
    tyre, tyre_price = TYRES[design["tyre"]]
    spring, damper = 6e3 * design["leaves"], design["damping"]
    if damper > 4500 and design["leaves"] < 3:
        raise RuntimeError("the solver did not converge")  # as real ones sometimes do

    forces = np.array([[-spring, spring, -damper, damper], [spring, -spring - tyre, damper, -damper]])
    accelerations = forces / np.array([[BODY], [WHEEL]])
    states = np.zeros((500, 4))  # heights of body and wheel, then their speeds
    states[0, :2] = -0.04
    for now, then in pairwise(states):
        then[2:] = now[2:] + STEP * accelerations @ now
        then[:2] = now[:2] + STEP * then[2:]

    objectives = {
        "jolt": np.std(states @ accelerations[0]),
        "grip": 1 - np.std(tyre * states[:, 1]) / (9.81 * (BODY + WHEEL)),
        "price": tyre_price + 12 * design["leaves"] + 0.02 * damper,
    }
    sag = 9.81 * BODY / spring
    return aad.Evaluation(objectives, [sag - 0.2])


space = {"damping": aad.Box(300, 5000), "leaves": aad.Integer(1, 9), "tyre": aad.Choice(list(TYRES))}
problem = aad.Problem(drive_over_kerb, space, maximize="grip", jit=False, name="Suspension")

if __name__ == "__main__":
    max_evals = 200 if "--quick" in sys.argv else 4000
    result = aad.minimize(
        problem, aad.AAD(pop_size=40), max_evals=max_evals, checkpoint="suspension.npz", progress=True
    )
    result.front.to_csv("suspension.csv")
    print(result)
    print("Comfort first:", result.pick(weights={"jolt": 3, "grip": 1, "price": 1}))
