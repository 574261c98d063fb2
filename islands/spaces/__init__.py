"""What a candidate is: how to sample genes, and how genes map to the user's values."""

from islands.spaces.base import Space
from islands.spaces.permutation import Permutation
from islands.spaces.real import Real, as_space

__all__ = ["Permutation", "Real", "Space", "as_space"]
