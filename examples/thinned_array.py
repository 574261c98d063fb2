"""Switch elements of an antenna array off, so that its highest sidelobe is as low as can be."""

import numpy as np

import islands

PAIRS = 25  # the array is symmetric, with its elements half a wavelength apart
DIRECTIONS = np.linspace(0, 1, 400)  # sines of the angle from broadside
WAVES = np.cos(np.pi * np.outer(np.arange(PAIRS) + 0.5, DIRECTIONS))


def highest_sidelobe(switches):
    """In decibels below the main beam, for each row of switches."""
    pattern = np.abs(switches @ WAVES) + 1e-12
    is_past_main_beam = np.maximum.accumulate(np.diff(pattern) > 0, axis=1)
    is_past_main_beam[:, len(DIRECTIONS) // 10 :] = True
    return 20 * np.log10((pattern[:, 1:] * is_past_main_beam).max(axis=1) / pattern[:, 0])


result = islands.minimize(
    highest_sidelobe, islands.Bits(PAIRS), vectorized=True, cache=True, max_evals=3000, seed=1
)
if islands.is_root():
    print(f"All on: {highest_sidelobe(np.ones((1, PAIRS)))[0]:.1f} dB")
    print(f"Thinned: {result.fun:.1f} dB, from the middle outward: {''.join(map(str, result.x))}")
