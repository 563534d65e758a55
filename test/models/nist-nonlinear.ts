/** NIST's nonlinear reference problems: the models, and a reader of their files. */
import { readFileSync } from 'node:fs';

const { atan, cos, exp, log, PI, sin } = Math;

const chwirut = (x, b) => exp(-b[0] * x) / (b[1] + b[2] * x);
const saturation = (x, b) => b[0] * (1 - exp(-b[1] * x));
const lanczos = (x, b) => b[0] * exp(-b[1] * x) + b[2] * exp(-b[3] * x) + b[4] * exp(-b[5] * x);
const peak = (x, height, centre, width) => height * exp(-((x - centre) ** 2) / width ** 2);
const gauss = (x, b) =>
  b[0] * exp(-b[1] * x) + peak(x, b[2], b[3], b[4]) + peak(x, b[5], b[6], b[7]);
const cycle = (x, period, c, s) => c * cos((2 * PI * x) / period) + s * sin((2 * PI * x) / period);

export const NIST_MODELS = {
  BoxBOD: saturation,
  Chwirut1: chwirut,
  Chwirut2: chwirut,
  DanWood: (x, b) => b[0] * x ** b[1],
  ENSO: (x, b) =>
    b[0] + cycle(x, 12, b[1], b[2]) + cycle(x, b[3], b[4], b[5]) + cycle(x, b[6], b[7], b[8]),
  Gauss1: gauss,
  Gauss2: gauss,
  Hahn1: (x, b) =>
    (b[0] + b[1] * x + b[2] * x ** 2 + b[3] * x ** 3) /
    (1 + b[4] * x + b[5] * x ** 2 + b[6] * x ** 3),
  Lanczos1: lanczos,
  Lanczos2: lanczos,
  Lanczos3: lanczos,
  MGH09: (x, b) => (b[0] * (x ** 2 + x * b[1])) / (x ** 2 + x * b[2] + b[3]),
  MGH10: (x, b) => b[0] * exp(b[1] / (x + b[2])),
  Misra1a: saturation,
  Misra1b: (x, b) => b[0] * (1 - (1 + (b[1] * x) / 2) ** -2),
  Misra1c: (x, b) => b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
  Misra1d: (x, b) => (b[0] * b[1] * x) / (1 + b[1] * x),
  Nelson: (x, b) => b[0] - b[1] * x[0] * exp(-b[2] * x[1]),
  Rat43: (x, b) => b[0] / (1 + exp(b[1] - b[2] * x)) ** (1 / b[3]),
  Roszman1: (x, b) => b[0] - b[1] * x - atan(b[2] / (x - b[3])) / PI,
};

const numbersIn = (line) => line.trim().split(/\s+/).map(Number);

export function readNonlinear(path) {
  const text = readFileSync(path, 'utf8');
  const table = [...text.matchAll(/^ +b\d+ =(.*)$/gm)].map((match) => numbersIn(match[1]));
  const [first, second, certified, errors] = [0, 1, 2, 3].map((k) => table.map((row) => row[k]));
  const rows = text.trimEnd().split('\n').slice(60).map(numbersIn);
  return {
    xs: rows.map(([, ...x]) => (x.length === 1 ? x[0] : x)),
    ys: rows.map(([y]) => (text.includes('log[y]') ? log(y) : y)),
    starts: [first, second],
    certified,
    errors,
    sigma: Number(text.match(/Residual Standard Deviation:(.*)/)[1]),
  };
}

/** The least number of digits in which the entries agree. */
export function digits(actual, expected) {
  return Math.min(...expected.map((value, j) => -Math.log10(Math.abs(actual[j] / value - 1))));
}
