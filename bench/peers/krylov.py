"""SciPy's iterative solvers."""

import numpy as np
from scipy.sparse import csr_array, linalg


def gmres(side, b, restart, tolerance):
    grid = linalg.LaplacianNd((side,) * 3, boundary_conditions="dirichlet", dtype=np.float64)
    A = csr_array(-grid.tosparse())
    A.eliminate_zeros()
    return {"gmres": lambda: linalg.gmres(A, b, rtol=tolerance, restart=restart)}


def lsqr(cols, pointers, indices, values, b, steps):
    A = csr_array((values, indices, pointers), (len(b), cols))
    A.sum_duplicates()
    return {"lsqr": lambda: linalg.lsqr(A, b, atol=0, btol=0, conlim=0, iter_lim=steps)}
