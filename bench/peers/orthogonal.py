"""What a NumPy user would write to extend a basis, and plain reads to measure memory by."""

import numpy as np

from dense import both_factors


def twice(V, X):
    """Block Gram-Schmidt done twice, with each of LAPACK's routes to Q and R within the block."""

    def append(route):
        W, found = X, []
        for _ in range(2):
            S = V.T @ W
            # The transposed product comes out column-major, as LAPACK wants it.
            R, W = both_factors(W - (S.T @ V.T).T)[route]()
            W = W[0] if isinstance(W, tuple) else W
            found.append((S, np.triu(R[: X.shape[1]])))
        (S1, R1), (S2, R2) = found
        return W, S1 + S2 @ R1, R2 @ R1

    return {f"BCGS2, {route}": lambda route=route: append(route) for route in both_factors(X)}


def read(V):
    """Each route reads V once, and does too little arithmetic to matter."""
    flat, x, y = V.reshape(-1, order="F"), np.ones(V.shape[0]), np.ones(V.shape[1])
    half = len(flat) // 2
    return {
        "ddot": lambda: flat[:half] @ flat[half : 2 * half],
        "dgemv T": lambda: V.T @ x,
        "dgemv N": lambda: V @ y,
    }
