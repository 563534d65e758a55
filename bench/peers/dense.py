"""LAPACK's routes to R, to Q and R, and to a fit. Each keeps its input and has its best workspace."""

import numpy as np
from scipy.linalg import get_lapack_funcs

BLOCKS = (32, 96)


def routine(name, A):
    return get_lapack_funcs(name, (A,))


def label(name, A):
    return routine("geqrf", A).typecode + name


def workspace(A):
    return int(routine("geqrf_lwork", A)(*A.shape)[0].real)


def block_sizes(A):
    return sorted({min(block, *A.shape) for block in BLOCKS})


def geqrf(A):
    factor, lwork = routine("geqrf", A), workspace(A)
    return {label("geqrf", A): lambda: factor(A, lwork)}


def triangle(A):
    geqrt = routine("geqrt", A)
    return geqrf(A) | {f"{label('geqrt', A)} {nb}": lambda nb=nb: geqrt(nb, A) for nb in block_sizes(A)}


def both_factors(A):
    factor, geqrt, orgqr, gemqrt = (routine(name, A) for name in ("geqrf", "geqrt", "orgqr", "gemqrt"))
    lwork, k = workspace(A), min(A.shape)

    def classic():
        V, tau, _, _ = factor(A, lwork)
        return V[:k].copy("F"), orgqr(V[:, :k], tau, lwork, overwrite_a=True)

    def recursive(nb):
        V, T, _ = geqrt(nb, A)
        return V, gemqrt(V[:, :k], T, np.eye(len(A), k, dtype=A.dtype, order="F"), overwrite_c=True)

    routes = {f"{label('geqrt', A)} {nb}": lambda nb=nb: recursive(nb) for nb in block_sizes(A)}
    return routes | {label("geqrf", A): classic}


def pivoted(A):
    geqp3 = routine("geqp3", A)
    lwork = int(geqp3(A, lwork=-1)[3][0].real)
    return {label("geqp3", A): lambda: geqp3(A, lwork)}


def fit(A, b):
    gels, geqrt, gemqrt, trtrs = (routine(name, A) for name in ("gels", "geqrt", "gemqrt", "trtrs"))
    b, n = b.reshape(len(A), -1), A.shape[1]
    lwork = int(routine("gels_lwork", A)(*A.shape, b.shape[1])[0].real)

    def recursive(nb):
        V, T, _ = geqrt(nb, A)
        c, _ = gemqrt(V, T, b, trans="C" if np.iscomplexobj(A) else "T")
        return trtrs(V[:n], c[:n])

    routes = {f"{label('geqrt', A)} {nb}": lambda nb=nb: recursive(nb) for nb in block_sizes(A)}
    return routes | {label("gels", A): lambda: gels(A, b, lwork=lwork)}
