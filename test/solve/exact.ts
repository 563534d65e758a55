/** Least squares in exact arithmetic, on the doubles as they are stored. */

/** mantissa·2^exponent. Sums and products of doubles are such numbers. */
const dyadic = (mantissa, exponent) => ({ mantissa, exponent });
const ZERO = dyadic(0n, 0);
const bits = new DataView(new ArrayBuffer(8));

export function exact(value) {
  if (typeof value !== 'number') return value;
  if (value === 0) return ZERO;
  bits.setFloat64(0, Math.abs(value));
  const word = bits.getBigUint64(0);
  const biased = Number(word >> 52n);
  const fraction = word & (2n ** 52n - 1n);
  const mantissa = biased === 0 ? fraction : fraction + 2n ** 52n;
  return dyadic(value < 0 ? -mantissa : mantissa, Math.max(biased, 1) - 1075);
}

export const times = (a, b) => dyadic(a.mantissa * b.mantissa, a.exponent + b.exponent);
const aligned = (a, exponent) => a.mantissa && a.mantissa << BigInt(a.exponent - exponent);
const negated = (a) => dyadic(-a.mantissa, a.exponent);

function plus(a, b) {
  if (a.mantissa === 0n || b.mantissa === 0n) return a.mantissa === 0n ? b : a;
  const exponent = Math.min(a.exponent, b.exponent);
  return dyadic(aligned(a, exponent) + aligned(b, exponent), exponent);
}

/** The quotient of two integers, times 2^exponent, to within a unit in the last place. */
function quotient(numerator, denominator, exponent = 0) {
  if (numerator === 0n) return 0;
  const length = (integer) => 4 * integer.toString(16).length;
  const shift = 80 + length(denominator) - length(numerator);
  const half = Math.floor((exponent - shift) / 2);
  const scaled =
    shift > 0
      ? (numerator << BigInt(shift)) / denominator
      : numerator / (denominator << BigInt(-shift));
  return Number(scaled) * 2 ** half * 2 ** (exponent - shift - half);
}

/** Solves a regular system, given with its right-hand side as a last column, by Bareiss's method. */
function bareiss(system) {
  const n = system.length;
  const M = system.map((row) => {
    const exponent = Math.min(...row.filter((a) => a.mantissa).map((a) => a.exponent));
    return row.map((a) => aligned(a, exponent));
  });
  let previous = 1n;
  for (let k = 0; k < n; k++) {
    const pivot = M.findIndex((row, i) => i >= k && row[k] !== 0n);
    [M[k], M[pivot]] = [M[pivot], M[k]];
    for (const row of M.slice(k + 1)) {
      for (let j = k + 1; j <= n; j++) row[j] = (row[j] * M[k][k] - row[k] * M[k][j]) / previous;
    }
    previous = M[k][k];
  }
  const numerators = [];
  for (let i = n - 1; i >= 0; i--) {
    let sum = M[i][n] * previous;
    for (let j = i + 1; j < n; j++) sum -= M[i][j] * numerators[j];
    numerators[i] = sum / M[i][i];
  }
  return { numerators, denominator: previous };
}

/** The rank of a matrix of doubles, by Bareiss's method. */
export function exactRank(rows) {
  let M = rows.map((row) => {
    const entries = Array.from(row, exact);
    const exponent = Math.min(...entries.filter((a) => a.mantissa).map((a) => a.exponent));
    return entries.map((a) => aligned(a, exponent));
  });
  let [rank, previous] = [0, 1n];
  for (let k = 0; k < rows[0].length; k++) {
    const pivot = M.find((row) => row[k] !== 0n);
    if (pivot === undefined) continue;
    M = M.filter((row) => row !== pivot).map((row) =>
      row.map((a, j) => (a * pivot[k] - row[k] * pivot[j]) / previous),
    );
    [rank, previous] = [rank + 1, pivot[k]];
  }
  return rank;
}

/** As a ridge, this picks the solution of least norm to far more digits than a double has. */
export const VANISHING = dyadic(1n, -4000);

/**
 * The exact fit, with the options of `lstsq`. Entries are doubles or `exact` numbers. With an
 * `errorCovariance` there must be no weights, and constraints must be independent.
 */
export function exactFit(rows, rhs, { weights, ridge = 0, errorCovariance, constraints } = {}) {
  const [A, b] = [rows.map((row) => Array.from(row, exact)), Array.from(rhs, exact)];
  const C = constraints?.C.map((row) => row.map(exact)) ?? [];
  const n = A[0].length;
  const columns = Array.from({ length: n }, (_, j) => j);
  const zeros = (count) => new Array(count).fill(ZERO);
  const lower = errorCovariance ? A.length : 0;

  // The unknowns are x, the multipliers of the constraints and, with a covariance, −Σ⁻¹r.
  const system = columns.map((j) => {
    const weighted = A.map((row, i) => times(row[j], exact(weights?.[i] ?? 1)));
    const dot = (entry) =>
      lower ? ZERO : weighted.reduce((sum, a, i) => plus(sum, times(a, entry(i))), ZERO);
    const normal = columns.map((l) =>
      plus(
        dot((i) => A[i][l]),
        l === j ? exact(ridge[j] ?? ridge) : ZERO,
      ),
    );
    return [...normal, ...C.map((row) => row[j]), ...weighted.slice(0, lower), dot((i) => b[i])];
  });
  C.forEach((row, i) => system.push([...row, ...zeros(C.length + lower), exact(constraints.d[i])]));
  errorCovariance?.forEach((row, i) =>
    system.push([...A[i], ...zeros(C.length), ...row.map((s) => exact(-s)), b[i]]),
  );

  const { numerators, denominator } = bareiss(system);
  const x = columns.map((j) => quotient(numerators[j], denominator));
  const differences = (computed) =>
    columns.map((j) => {
      const scaled = times(exact(computed[j]), dyadic(denominator, 0));
      const { mantissa, exponent } = plus(scaled, negated(dyadic(numerators[j], 0)));
      return quotient(mantissa, denominator, exponent);
    });
  return {
    x,
    /** ‖computed − x*‖ / ‖x*‖. */
    error: (computed) => Math.hypot(...differences(computed)) / Math.hypot(...x),
    /** The largest relative error of an entry. */
    worstEntry: (computed) => Math.max(...differences(computed).map((d, j) => Math.abs(d / x[j]))),
  };
}
