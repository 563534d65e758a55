"""SciPy's iterative solvers."""

from scipy.sparse import csr_array, linalg


def gmres(pointers, indices, values, b, restart, tolerance):
    A = csr_array((values, indices, pointers), (len(b), len(b)))
    return {"gmres": lambda: linalg.gmres(A, b, rtol=tolerance, restart=restart)}


def lsqr(cols, pointers, indices, values, b, steps):
    A = csr_array((values, indices, pointers), (len(b), cols))
    A.sum_duplicates()
    return {"lsqr": lambda: linalg.lsqr(A, b, atol=0, btol=0, conlim=0, iter_lim=steps)}
