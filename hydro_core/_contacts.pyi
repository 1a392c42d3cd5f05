import numpy as np
from numpy.typing import ArrayLike, NDArray

def face_contacts(
    vertices: ArrayLike, faces: ArrayLike, parts: ArrayLike, reach: float
) -> NDArray[np.void]: ...
