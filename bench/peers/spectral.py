"""SciPy's routes to the singular values and to what stands on them."""

import numpy as np
from scipy import linalg

from dense import routine


def gesdd(A, vectors):
    lwork = int(routine("gesdd_lwork", A)(*A.shape, compute_uv=vectors, full_matrices=False)[0].real)
    decompose = routine("gesdd", A)
    return lambda: decompose(A, compute_uv=vectors, full_matrices=False, lwork=lwork)


def svd(A):
    return {"gesdd": gesdd(A, True)}


def values(A):
    return {"gesdd, values alone": gesdd(A, False)}


def polar(A):
    return {"linalg.polar": lambda: linalg.polar(A)}


def pinv(A):
    return {"linalg.pinv": lambda: linalg.pinv(A, check_finite=False), "numpy pinv": lambda: np.linalg.pinv(A)}
