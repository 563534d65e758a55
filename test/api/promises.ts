/** Compiled by types.test.ts against the built declarations, and never run. */
import * as sync from 'orthant';
import * as promises from 'orthant/promises';

type Equal<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? 1 : 0;

/** Compiles only if the promise is of exactly the type of the result. */
declare function same<A, B>(
  result: A,
  promise: Promise<B>,
  ...proof: Equal<A, B> extends 1 ? [] : [never]
): void;

declare const rows: number[][];
declare const single: sync.Matrix<'float32'>;
declare const complex: sync.Matrix<'complex128'>;
declare const sparse: sync.SparseMatrix<'complex128'>;
declare const operator: sync.Operator<'float32'>;
declare const b: Float32Array;
declare const signal: AbortSignal;

same(sync.qr(rows), promises.qr(rows, { eager: ['Q'], signal }));
same(sync.qr(complex), promises.qr(complex, { pivoting: ({ trailing }) => trailing.get(0, 0).im }));
same(sync.lq(single), promises.lq(single));
same(sync.ql(complex), promises.ql(complex));
same(sync.rq(single), promises.rq(single));
same(sync.cod(single), promises.cod(single));
same(sync.cholesky(sparse), promises.cholesky(sparse));
same(sync.bidiagonalize(single), promises.bidiagonalize(single));
same(sync.svd(single), promises.svd(single, { signal }));
same(sync.polar(complex), promises.polar(complex));
same(sync.cond(rows), promises.cond(rows));
same(sync.rank(rows), promises.rank(rows));
same(sync.pinv(single), promises.pinv(single));
same(sync.nullSpace(complex), promises.nullSpace(complex));
same(sync.orth(single), promises.orth(single));
same(sync.orthogonalize(b), promises.orthogonalize(b, { signal }));
same(
  sync.orthogonalize(b, { against: complex }),
  promises.orthogonalize(b, { against: complex, signal }),
);
same(sync.orthogonalityError(b), promises.orthogonalityError(b));
same(sync.lstsq(single, b), promises.lstsq(single, b, { eager: ['covariance'] }));
same(sync.lstsq(rows, complex), promises.lstsq(rows, complex));
same(sync.solve(rows, b), promises.solve(rows, b));
same(sync.polyfit(b, single, 2), promises.polyfit(b, single, 2));
same(sync.stepwise(complex, b), promises.stepwise(complex, b));
same(sync.arnoldi(operator, b, 3), promises.arnoldi(operator, b, 3));
same(
  sync.gmres(operator, b),
  promises.gmres(operator, b, { preconditioner: (x, out) => out.set(x) }),
);
same(sync.gmres(sparse, single), promises.gmres(sparse, single));
same(sync.lstsqIterative(rows, b), promises.lstsqIterative(rows, b));
same(sync.jacobi(sparse), promises.jacobi(sparse));
same(sync.ssor(single), promises.ssor(single));
same(sync.ilu0(rows), promises.ilu0(rows));

// @ts-expect-error The dtypes differ.
same(sync.qr(rows), promises.qr(single));
// @ts-expect-error R is not lazy.
void promises.qr(rows, { eager: ['R'] });

declare const group: sync.Group;
// @ts-expect-error A worker cannot join a group.
void promises.orthogonalize(rows, { group });
// @ts-expect-error Likewise.
void promises.orthogonalityError(rows, { group });
// @ts-expect-error Likewise.
void promises.arnoldi(rows, b, 2, { group });
// @ts-expect-error Likewise.
void promises.gmres(rows, b, { group });
