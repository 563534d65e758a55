import { qr } from 'orthant';
import { gaussian } from 'orthant/gallery';

export const title = 'Updating a QR, times SciPy';

const vector = (length, seed) => gaussian(length, 1, { seed }).column(0);

/** Each gives the method's arguments, and the peer with its own. Changes are made in the middle. */
const changes = {
  update(m, n) {
    const terms = [vector(m, 1), vector(n, 2)];
    return [terms, 'update', terms];
  },
  insertRows: (m, n) => [[m / 2, vector(n, 1)], 'insert', ['row', m / 2, vector(n, 1)]],
  deleteRows: (m) => [[m / 2], 'delete', ['row', m / 2]],
  insertColumns: (m, n) => [[n / 2, vector(m, 1)], 'insert', ['col', n / 2, vector(m, 1)]],
  deleteColumns: (m, n) => [[n / 2], 'delete', ['col', n / 2]],
};

const shapes = [
  [1000, 1000],
  [2000, 200],
  [100000, 64],
];

export const cases = Object.entries(changes).flatMap(([method, prepare]) =>
  shapes.map(([m, n]) => ({
    name: `${method}, ${m}×${n}`,
    floor: 1,
    slow: m * n > 4e6,
    async measure({ time, scipy }) {
      const A = gaussian(m, n);
      const factorization = qr(A);
      const [ours, peer, theirs] = prepare(m, n);
      return {
        seconds: time(() => factorization[method](...ours).Q),
        peer: await scipy(`updating.${peer}`, [A, ...theirs]),
      };
    },
  })),
);
