/** Compiled by types.test.ts against the built declarations, and never run. */
import type * as mathjs from 'mathjs' with { 'resolution-mode': 'import' };
import type * as ml from 'ml-matrix';
import * as orthant from 'orthant';
import type { Complex, DType, Matrix, MatrixInput, SparseMatrix } from 'orthant';
import * as bullmq from 'orthant/bullmq';
import * as gallery from 'orthant/gallery';
import * as io from 'orthant/io';

type Equal<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? 1 : 0;

/** `is<T>()(value)` compiles only if the value is of exactly the type T. */
declare function is<Expected>(): <Actual>(
  value: Actual,
  ...proof: Equal<Actual, Expected> extends 1 ? [] : [never]
) => void;

type Single = Matrix<'float32'>;
type Double = Matrix<'float64'>;
type Complex128 = Matrix<'complex128'>;

declare const rows: number[][];
declare const list: number[];
declare const floats: Float32Array;
declare const complexList: Complex[];
declare const double: Matrix;
declare const single: Single;
declare const complex: Complex128;
declare const sparse: SparseMatrix;
declare const anyMatrix: MatrixInput;
declare const fromMathjs: mathjs.Matrix;
declare const fromMl: ml.Matrix;
declare const bytes: Uint8Array;

// @ts-expect-error The check itself can fail.
is<Double>()(single);

// Matrices
is<Double>()(orthant.Matrix.from([[1, 2]]));
is<Double>()(orthant.Matrix.from([]));
is<Double>()(orthant.Matrix.from(JSON.parse('[[1]]')));
is<Double>()(orthant.Matrix.from([Int32Array.of(1)]));
is<Single>()(orthant.Matrix.from([floats]));
is<Single>()(orthant.Matrix.from(rows, { dtype: 'float32' }));
is<Single>()(orthant.Matrix.fromRowMajor(floats, 1, 1));
is<Complex128>()(orthant.Matrix.from([[1, { re: 0, im: 1 }]]));
is<Complex128>()(orthant.Matrix.identity(2, { dtype: 'complex128' }));
is<number>()(single.get(0, 0));
is<Complex>()(complex.get(0, 0));
is<Float32Array>()(single.multiply(floats));
is<Float64Array>()(single.multiply(list));
is<Complex128>()(double.multiply(complexList));
is<Double>()(single.subtract(double));
is<Float64Array>()(sparse.toCSR().values);
is<SparseMatrix<'float32'>>()(orthant.SparseMatrix.fromTriplets(1, 1, [0], [0], floats));
// @ts-expect-error A dtype comes from the arguments, and not from where the result goes.
export const wrong: Single = orthant.Matrix.zeros(1, 1);
// @ts-expect-error A real matrix takes no complex entry.
double.set(0, 0, { re: 0, im: 1 });
// @ts-expect-error Only factories make one.
new orthant.Matrix();
// @ts-expect-error Internal members are not declared.
orthant.Matrix.viewOf(double);

// Other libraries' matrices
is<Double>()(orthant.qr(fromMathjs).R);
is<Double>()(orthant.solve(fromMl, fromMl));
is<Float64Array>()(orthant.solve(fromMathjs, list));
is<Float64Array | Double>()(orthant.solve(rows, fromMathjs));
is<Float64Array | Double>()(orthant.solve(rows, { data: list, shape: list }));
is<Float32Array>()(orthant.solve(single, { data: floats, shape: [2] }));
is<Single>()(orthant.solve(single, { data: floats, shape: [2, 1] }));
export const ofAnyMatrix: Matrix<DType> = double.multiply(anyMatrix);

// Factorizations
is<Double>()(orthant.qr(rows).Q);
is<Single>()(orthant.qr(single).deleteRows(0).R);
is<Complex128>()(orthant.qr(rows).update(list, complexList).R);
is<Float32Array>()(orthant.qr(single).solve(floats));
is<Float64Array>()(orthant.svd(complex).s);
is<Float32Array>()(orthant.svd(single).s);
is<Double>()(orthant.pinv(sparse));
is<Complex>()(orthant.householder(complexList).tau);
is<number>()(orthant.givens(3, 4).c);
is<Complex>()(orthant.givens(3, { re: 0, im: 4 }).c);

// Least squares
is<Float64Array>()(orthant.lstsq(rows, [1, 2]).x);
is<Float64Array>()(orthant.lstsq(JSON.parse('[[1]]'), JSON.parse('[1]')).x);
is<Double>()(orthant.lstsq(rows, rows).residual);
is<Float32Array>()(orthant.lstsq(single, floats, { weights: list }).x);
is<Complex128>()(orthant.lstsq(complex, list).x);
is<Float64Array>()(orthant.lstsq(complex, list).standardErrors());
is<Float32Array>()(orthant.stepwise(single, floats).x);
is<number>()(orthant.polyfit(list, list, 2).predict(1));
is<Complex>()(orthant.polyfit(list, complexList, 2).predict(1));
is<Float64Array>()(orthant.polyfit(list, list, 2).predict(list));
is<Double>()(orthant.polyfit(list, rows, 2).predict(1));
is<Float64Array>()(new orthant.LeastSquares(2).add(list, 1).solve().x);
is<Single>()(new orthant.LeastSquares(2, { rhs: 3, dtype: 'float32' }).solve().x);
is<Float64Array>()(orthant.LeastSquares.fromBytes(bytes).solve().x);
// @ts-expect-error A misspelt option.
orthant.lstsq(rows, list, { weight: list });

// Orthogonalization and iterations
is<Double>()(orthant.orthogonalize(rows).Q);
is<Float32Array>()(orthant.orthogonalize(floats, { innerProduct: list }).Q);
is<Complex128>()(orthant.orthogonalize(single, { against: complex }).S);
is<Float64Array>()(new orthant.Basis(3).append(list).Q);
is<Single>()(new orthant.Basis(3, { dtype: 'float32' }).toMatrix());
is<Float64Array>()(orthant.gmres(sparse, list, { preconditioner: orthant.ilu0(sparse) }).x);
is<Complex128>()(orthant.gmres(sparse, complexList).x);
is<Float64Array>()(orthant.gmres({ rows: 1, cols: 1, apply: (x, out) => out.set(x) }, list).x);
is<Float32Array>()(orthant.lstsqIterative(single, floats).x);
is<Single>()(orthant.arnoldi(single, floats, 3).H);

// The other entry points
is<Double>()(gallery.randsvd(3, 2, { cond: 10 }));
is<Single>()(gallery.vandermonde(floats));
is<SparseMatrix<'complex128'>>()(gallery.laplacian(3, { dtype: 'complex128' }));
is<Double>()(io.parseNpy(bytes));
is<Complex128>()(io.parseNpy(bytes, { dtype: 'complex128' }));
is<number | Complex>()(io.parseNpy<DType>(bytes).get(0, 0));
is<Promise<Double | SparseMatrix>>()(io.readMatrix('A.mtx'));
is<Promise<orthant.LeastSquares>>()(
  bullmq.foldShards([1, 2], 2, { load: (t) => ({ A: [1, t], b: t }) }),
);

// A program in float64 names any type without naming a dtype.
export const fit: orthant.Fit = orthant.lstsq(rows, list);
export const fits: orthant.Fit<'float64', 'matrix'> = orthant.lstsq(rows, rows);
export const streamed: orthant.Fit = new orthant.LeastSquares(2).solve();
export const curve: orthant.PolynomialFit = orthant.polyfit(list, list, 1);
export const factors: orthant.QR = orthant.qr(rows);
export const step: orthant.Orthogonalization = orthant.orthogonalize(rows);
export const run: orthant.IterativeResult = orthant.gmres(sparse, list);
export type Options = [
  orthant.QROptions,
  orthant.GmresOptions,
  orthant.DTypeOptions,
  gallery.RandsvdOptions,
  io.ReadOptions,
  bullmq.RemoteFoldOptions<string>,
];

// Every dtype fits where any is allowed.
export const matrices: Matrix<DType>[] = [double, single, complex];
export const anyFit: orthant.Fit<DType, orthant.Form>[] = [fit, fits, orthant.lstsq(complex, list)];
export const anyFactors: orthant.QR<DType>[] = [factors, orthant.qr(single), orthant.qr(complex)];
export const anyBasis: orthant.Basis<DType> = new orthant.Basis(3);
export const accumulator: orthant.LeastSquares<DType, number> = new orthant.LeastSquares(2, {
  rhs: 3,
});

// A wrapper over real input can index its results.
export function slope(A: orthant.RealMatrixInput, b: orthant.RealVectorInput): number {
  return orthant.lstsq(A, b).x[0] + orthant.qr(A).solve(b)[0] + orthant.lstsq(A, A).x.get(0, 0);
}

orthant.lstsq(rows, list, { weights: undefined, ridge: undefined });
is<orthant.QR>()(orthant.qr(rows, { method: undefined }));
orthant.Matrix.zeros(1, 1, { dtype: undefined });
