import numpy as np
from numpy.typing import ArrayLike, NDArray

def pair_opposites(directions: ArrayLike) -> NDArray[np.intp]: ...
