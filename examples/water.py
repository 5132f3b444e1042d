"""Plan a storm drainage system with five objectives and seven constraints, and choose one plan.

It writes water.csv and water.png. `--quick` makes a small run.
"""

import sys

import aadjax as aad

problem = aad.problems.get("Water")
result = aad.minimize(problem, max_evals=2000 if "--quick" in sys.argv else 40_000)
print(result)

front = result.front
wishes = {
    "drainage_cost": 68_000,
    "storage_cost": 600,
    "treatment_cost": 1_500_000,
    "flood_damage": 1_000_000,
    "economic_loss": 2_500,
}
plans = {
    "Knee": front.pick(),
    "Floods first": front.pick(weights=dict.fromkeys(wishes, 1) | {"flood_damage": 10}),
    "Nearest our wishes": front.pick(target=wishes),
}
for label, plan in plans.items():
    print(f"{label}: {plan}")

chosen = plans["Nearest our wishes"]
storage, treatment, overflow = chosen.x
print(f"Build storage {storage:.3f}, treat at {treatment:.3f}, and allow overflow at {overflow:.3f}.")

front.to_csv("water.csv")
aad.plots.parallel(front, highlight=chosen).savefig("water.png")
