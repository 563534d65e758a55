"""The twin of each call, as a user of SciPy would write it, without the check for NaN."""

import numpy as np
import scipy.linalg as sl

FAST = {"check_finite": False}


def twin(name, call):
    return lambda A, b: {name: lambda: call(A, b)}


def gelsy(A, b):
    cut = 100 * np.finfo(A.dtype).eps
    return sl.lstsq(A, b, cond=cut, lapack_driver="gelsy", **FAST)


def with_weights(A, b):
    roots = np.sqrt(1 + abs(b))
    return gelsy(A * roots[:, None], b * roots)


def with_ridge(A, b):
    m, n = A.shape
    if m < n:
        return gelsy(np.hstack([A, np.eye(m)]), b)
    return gelsy(np.vstack([A, np.eye(n)]), np.append(b, np.zeros(n)))


def by_qr(A, b):
    c, R = sl.qr_multiply(A, b)
    return sl.solve_triangular(R, c, **FAST), R


def with_errors(A, b):
    x, R = by_qr(A, b)
    inverse = sl.solve_triangular(R, np.eye(len(R)), **FAST)
    return np.linalg.norm(b - A @ x) * np.linalg.norm(inverse, axis=1)


qr = twin("qr", lambda A, b: sl.qr(A, mode="economic", **FAST))
pivoted = twin("qr", lambda A, b: sl.qr(A, mode="raw", pivoting=True, **FAST))
qr_solve = twin("qr_multiply", by_qr)
rq = twin("rq", lambda A, b: sl.rq(A, mode="economic", **FAST))
cholesky = twin("cholesky", lambda A, b: sl.cholesky(A, **FAST))
fit = twin("gelsy", gelsy)
weighted = twin("gelsy", with_weights)
ridge = twin("gelsy", with_ridge)
by_svd = twin("gelsd", lambda A, b: sl.lstsq(A, b, **FAST))
errors = twin("qr_multiply", with_errors)
solve = twin("solve", lambda A, b: sl.solve(A, b, **FAST))
determinant = twin("slogdet", lambda A, b: np.linalg.slogdet(A))
svd = twin("svd", lambda A, b: sl.svd(A, full_matrices=False, **FAST))
values = twin("svdvals", lambda A, b: sl.svdvals(A, **FAST))
pinv = twin("pinv", lambda A, b: sl.pinv(A, **FAST))
orth = twin("orth", lambda A, b: sl.orth(A))
null_space = twin("null_space", lambda A, b: sl.null_space(A))
polar = twin("polar", lambda A, b: sl.polar(A))
multiply = twin("matmul", lambda A, b: A.T @ A)
