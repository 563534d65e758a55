"""SciPy's curve_fit, asked for no more digits than it must give, and statsmodels' OLS."""

import numpy as np
from scipy.optimize import curve_fit


def peak(x, height, centre, width, level, slope):
    z = (x - centre) / width
    return height * np.exp(-0.5 * z * z) + level + slope * x


def curve(x, y, start, answer):
    """The loosest tolerance that gives 8 digits of the answer, or else the tightest."""
    for tolerance in 10.0 ** -np.arange(8, 16):
        fit = lambda: curve_fit(peak, x, y, start, ftol=tolerance, xtol=tolerance)
        if np.abs(fit()[0] / answer - 1).max() <= 1e-8:
            break
    return {f"curve_fit, {tolerance:.0e}": fit}


def regression(X, y, kind):
    """OLS with the figures of its summary's main tables. Leverages, which Orthant adds, are left out."""
    import statsmodels.api as sm

    def summarize(method):
        fit = sm.OLS(y, sm.add_constant(X, has_constant="add")).fit(method, cov_type=kind, use_t=True)
        return fit.bse, fit.pvalues, fit.conf_int(), fit.rsquared, fit.rsquared_adj, fit.f_pvalue

    return {f"statsmodels by {method}": lambda method=method: summarize(method) for method in ("pinv", "qr")}
