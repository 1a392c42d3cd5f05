import numpy as np
from numpy.typing import ArrayLike, NDArray

def label_keys(keys: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.intp]]: ...
