"""Two objectives: the volume of a two-bar truss, against the stress in it."""

import numpy as np

import islands


def volume_and_stress(x):
    left, right = np.hypot(4, x["height"]), np.hypot(1, x["height"])
    stress = np.maximum(20 * left / x["left_area"], 80 * right / x["right_area"]) / x["height"]
    return x["left_area"] * left + x["right_area"] * right, stress


area = islands.Real(1e-4, 1e-2, log=True)
result = islands.minimize(
    volume_and_stress,
    {"left_area": area, "right_area": area, "height": islands.Real(1, 3)},
    objectives=2,
    constraints=lambda x: volume_and_stress(x)[1] - 1e5,
    vectorized=True,
    max_evals=5000,
    seed=1,
)
if islands.is_root():
    for (volume, stress), height in list(zip(result.fun, result.x["height"], strict=True))[::12]:
        print(f"{volume:.4f} m3  {stress:8,.0f} kPa  at a height of {height:.2f} m")
