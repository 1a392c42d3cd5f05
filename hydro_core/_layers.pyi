import numpy as np
from numpy.typing import ArrayLike, NDArray

def layer_reactions(
    layers: ArrayLike, held: bool, wavenumbers: ArrayLike, cosines: ArrayLike
) -> NDArray[np.complex128]: ...
