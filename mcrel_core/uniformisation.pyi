import numpy as np
from numpy.typing import NDArray

def carry(
    firsts: NDArray[np.intp],
    sources: NDArray[np.intc],
    chances: NDArray[np.float64],
    weights: NDArray[np.float64],
    jumps: float,
) -> int: ...
