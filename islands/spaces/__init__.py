"""What a candidate is: how to sample genes, and how genes map to the user's values."""

from islands.spaces.base import Space
from islands.spaces.bits import Bits
from islands.spaces.box import Box
from islands.spaces.building import as_space
from islands.spaces.categorical import Categorical
from islands.spaces.encoded import Encoded
from islands.spaces.formula.space import Formula
from islands.spaces.integer import Integer
from islands.spaces.mixed import Mixed
from islands.spaces.permutation import Permutation
from islands.spaces.real import Real
from islands.spaces.subset import Subset
from islands.spaces.tour import Tour
from islands.spaces.when import When

__all__ = [
    "Bits",
    "Box",
    "Categorical",
    "Encoded",
    "Formula",
    "Integer",
    "Mixed",
    "Permutation",
    "Real",
    "Space",
    "Subset",
    "Tour",
    "When",
    "as_space",
]
