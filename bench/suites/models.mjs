import { levenbergMarquardt } from 'ml-levenberg-marquardt';
import { curveFit, regress } from 'orthant';
import { gaussian } from 'orthant/gallery';
import { pythonWith, startPeer } from '../harness/peer.mjs';

export const title = 'Curves and regressions, times SciPy and statsmodels';

/** A peak on a sloping background, as peers/models.py has it. */
function peak(x, p) {
  const z = (x - p[1]) / p[2];
  return p[0] * Math.exp(-0.5 * z * z) + p[3] + p[4] * x;
}

const TRUTH = [3, 4.5, 0.8, 1, 0.2];
const START = [2, 4, 1, 0.5, 0.1];

function measurements(points) {
  const xs = Float64Array.from({ length: points }, (_, i) => (10 * i) / points);
  const noise = gaussian(points, 1).toColumnMajor();
  return [xs, xs.map((x, i) => peak(x, TRUTH) + 0.05 * noise[i])];
}

const besideScipy = (points) => ({
  name: `curveFit, 5 parameters, ${points} points, to 8 digits`,
  floor: 1,
  goal: 3,
  async measure({ time, scipy }) {
    const [xs, ys] = measurements(points);
    const { parameters } = curveFit(peak, xs, ys, START, { tolerance: 0 });
    return {
      seconds: time(() => curveFit(peak, xs, ys, START).standardErrors()),
      peer: await scipy('models.curve', [xs, ys, START, parameters]),
    };
  },
});

const besideMljs = (points) => ({
  name: `curveFit, 5 parameters, ${points} points, beside mljs`,
  measure({ time }) {
    const [xs, ys] = measurements(points);
    const fit = () =>
      levenbergMarquardt({ x: xs, y: ys }, (p) => (x) => peak(x, p), { initialValues: START });
    const { parameters } = curveFit(peak, xs, ys, START);
    const errors = fit().parameterValues.map((value, j) => Math.abs(value / parameters[j] - 1));
    const digits = Math.max(0, Math.floor(-Math.log10(Math.max(...errors))));
    return {
      seconds: time(() => curveFit(peak, xs, ys, START)),
      peer: { name: `ml-levenberg-marquardt, ${digits} digits`, seconds: time(fit) },
    };
  },
});

async function statsmodels(parameters) {
  const interpreter = pythonWith('statsmodels');
  if (interpreter === undefined) return undefined;
  const peer = await startPeer(undefined, interpreter);
  return peer.time('models.regression', parameters, 1).finally(peer.stop);
}

const besideStatsmodels = (standardErrors, targets) => ({
  name: `regress, 1000000×20 from columns, ${standardErrors}`,
  ...targets,
  async measure({ time }) {
    const X = gaussian(1e6, 20);
    const y = gaussian(1e6, 1, { seed: 1 }).toColumnMajor();
    const columns = Array.from({ length: X.cols }, (_, j) => [`x${j}`, X.column(j)]);
    const table = { y, ...Object.fromEntries(columns) };
    const kind = standardErrors === 'classical' ? 'nonrobust' : standardErrors.toUpperCase();
    return {
      seconds: time(() => regress(table, { response: 'y', standardErrors })),
      peer: await statsmodels([X, y, kind]),
    };
  },
});

export const cases = [
  besideStatsmodels('classical', { floor: 3, goal: 10 }),
  besideStatsmodels('hc1'),
  besideScipy(100),
  besideScipy(1e6),
  besideMljs(100),
  besideMljs(1e4),
];
