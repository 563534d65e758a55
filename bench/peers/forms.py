"""SciPy's routes to fits that are deficient, constrained, square or bounded."""

from scipy.linalg import get_blas_funcs, get_lapack_funcs, lstsq
from scipy.optimize import lsq_linear, nnls


def deficient(A, b):
    cut = 1e-12
    return {"gelsy": lambda: lstsq(A, b, cond=cut, lapack_driver="gelsy", check_finite=False)}


def constrained(A, b, C, d):
    gglse, query = get_lapack_funcs(("gglse", "gglse_lwork"), (A,))
    lwork = int(query(*A.shape, len(C))[0])
    return {"dgglse": lambda: gglse(A, C, b, d, lwork=lwork)}


def square(A, b):
    gesv = get_lapack_funcs("gesv", (A,))
    return {"dgesv": lambda: gesv(A, b)}


def normal_equations(A, b):
    """With one correction, and no check of rank, condition or input."""
    syrk, gemv = get_blas_funcs(("syrk", "gemv"), (A,))
    potrf, potrs = get_lapack_funcs(("potrf", "potrs"), (A,))

    def fit():
        R, _ = potrf(syrk(1, A, trans=1), overwrite_a=True)
        x, _ = potrs(R, gemv(1, A, b, trans=1))
        return x + potrs(R, gemv(1, A, gemv(-1, A, x, 1, b), trans=1))[0]

    return {"normal equations": fit}


def non_negative(A, b):
    return {"nnls": lambda: nnls(A, b)}


def boxed(A, b, limit):
    return {"bvls": lambda: lsq_linear(A, b, (-limit, limit), method="bvls")}
