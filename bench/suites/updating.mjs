import { qr } from 'orthant';
import { gaussian } from 'orthant/gallery';

export const title = 'Updating a QR, times SciPy';

/** A single row or column is given as a vector. */
function term(rows, cols, seed = 1) {
  const B = gaussian(rows, cols, { seed });
  return rows > 1 && cols > 1 ? B : B.toColumnMajor();
}

/** Each gives the method's arguments, and the peer with its own. Changes are made in the middle. */
const changes = {
  update(m, n, p) {
    const terms = [term(m, p), term(n, p, 2)];
    return [terms, 'update', terms];
  },
  insertRows: (m, n, p) => [[m / 2, term(p, n)], 'insert', ['row', m / 2, term(p, n)]],
  deleteRows: (m, n, p) => [[m / 2, p], 'delete', ['row', m / 2, p]],
  insertColumns: (m, n, p) => [[n / 2, term(m, p)], 'insert', ['col', n / 2, term(m, p)]],
  deleteColumns: (m, n, p) => [[n / 2, p], 'delete', ['col', n / 2, p]],
};

/** The last fits in one core's cache. It has no floor, and shows what a call costs there. */
const problems = [
  { m: 1000, n: 1000, p: 1, floor: 1 },
  { m: 2000, n: 200, p: 1, floor: 1 },
  { m: 100000, n: 64, p: 1, floor: 1 },
  { m: 2000, n: 200, p: 8, floor: 1 },
  { m: 500, n: 50, p: 1 },
];

const repeated = Object.entries(changes).flatMap(([method, prepare]) =>
  problems.map(({ m, n, p, floor }) => ({
    name: `${method}, ${m}×${n}${p > 1 ? `, ${p} at once` : ''}`,
    floor,
    slow: m * n > 4e6,
    async measure({ time, scipy }) {
      const A = gaussian(m, n);
      const factorization = qr(A);
      const [ours, peer, theirs] = prepare(m, n, p);
      return {
        seconds: time(() => factorization[method](...ours).Q),
        peer: await scipy(`updating.${peer}`, [A, ...theirs]),
      };
    },
  })),
);

/** Here each result is the next input. The rows of A go round, so the matrix stays as well posed. */
const sliding = problems
  .filter(({ p, floor }) => p === 1 && floor)
  .map(({ m, n }) => ({
    name: `A sliding window, ${m}×${n}`,
    slow: m * n > 4e6,
    async measure({ time, scipy }) {
      const A = gaussian(m, n);
      const rows = A.transpose();
      let [window, step] = [qr(A), 0];
      const slide = () => (window = window.insertRows(m, rows.column(step++ % m)).deleteRows(0)).Q;
      return { seconds: time(slide), peer: await scipy('updating.slide', [A]) };
    },
  }));

export const cases = [...repeated, ...sliding];
