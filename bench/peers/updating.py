"""SciPy's updates of a thin QR. Each keeps its input, and is spared the check that it is finite."""

import itertools

import numpy as np
from scipy.linalg import qr, qr_delete, qr_insert, qr_update


def routes(name, A, change):
    Q, R = qr(A, mode="economic")
    layouts = {"": np.asfortranarray(R), ", R by rows": np.ascontiguousarray(R)}
    return {name + label: lambda R=R: change(Q, R) for label, R in layouts.items()}


def update(A, u, v):
    return routes("qr_update", A, lambda Q, R: qr_update(Q, R, u, v, check_finite=False))


def insert(A, which, index, B):
    return routes("qr_insert", A, lambda Q, R: qr_insert(Q, R, B, index, which, check_finite=False))


def delete(A, which, index, count):
    return routes("qr_delete", A, lambda Q, R: qr_delete(Q, R, index, count, which, check_finite=False))


def slide(A):
    factors, rows = list(qr(A, mode="economic")), itertools.cycle(A)

    def step():
        longer = qr_insert(*factors, next(rows), len(A), "row", check_finite=False)
        factors[:] = qr_delete(*longer, 0, 1, "row", check_finite=False)

    return {"qr_insert and qr_delete": step}
