import numpy as np
from numpy.typing import ArrayLike, NDArray

def face_contacts(
    vertices: ArrayLike, faces: ArrayLike, parts: ArrayLike, reach: float
) -> NDArray[np.void]: ...
def winding_numbers(
    vertices: ArrayLike, faces: ArrayLike, points: ArrayLike
) -> NDArray[np.intp]: ...
