"""NumPy's routes to many small fits, to a polynomial and to a fit of nested lists."""

import numpy as np


def stacked(A, b, count, m, n):
    A, b = A.reshape(count, m, n), b.reshape(count, m, 1)

    def by_q():
        Q, R = np.linalg.qr(A)
        return np.linalg.solve(R, Q.transpose(0, 2, 1) @ b)

    def augmented():
        R = np.linalg.qr(np.concatenate((A, b), axis=2), mode="r")
        return np.linalg.solve(R[:, :n, :n], R[:, :n, n:])

    return {"qr, solve": by_q, "qr of [A b], solve": augmented}


def polynomial(x, y, degree):
    return {
        "np.polyfit": lambda: np.polyfit(x, y, degree),
        "polynomial.polyfit": lambda: np.polynomial.polynomial.polyfit(x, y, degree),
    }


def lstsq(A, b):
    """From arrays: Python is spared the nested lists that Orthant reads."""
    return {"np.linalg.lstsq": lambda: np.linalg.lstsq(A, b, rcond=None)}
