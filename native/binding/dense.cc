// For each dense kernel: its arguments in order, and how their shapes must agree.
#include "kernels.h"

namespace orthant {
namespace {

Napi::Value Fill(Arguments &in) {
  view A = in.Output();
  double value = in.Number(), diagonal = in.Number();
  return in.Run([&](Table table) { table.fill(A, value, diagonal); });
}

Napi::Value Copy(Arguments &in) {
  dtype source;
  view Y = in.Output(), X = in.AnyType(&source);
  bool upper = in.Flag();
  in.RequireShape(X, Y.rows, Y.cols, "X must have the shape of Y");
  in.Require(source != COMPLEX128 || in.Type() == COMPLEX128,
             "a real view cannot take complex entries");
  return in.Run([&](Table table) { table.copy(Y, X, source, upper); });
}

Napi::Value Gather(Arguments &in) {
  view Y = in.Output(), X = in.Input();
  offset length;
  const int32_t *order = in.Indices(&length);
  in.RequireShape(Y, length, X.cols, "Y must have a row for each index, and the columns of X");
  return in.Run([&](Table table) { table.gather(Y, X, order); });
}

Napi::Value Scatter(Arguments &in) {
  view Y = in.Output(), X = in.Input();
  offset count;
  const int32_t *order = in.Indices(&count);
  in.RequireShape(X, count, Y.cols, "X must have a row for each index, and the columns of Y");
  return in.Run([&](Table table) { table.scatter(Y, X, order); });
}

Napi::Value Add(Arguments &in) {
  view Y = in.Output(), X = in.Input();
  double alpha = in.Number(), beta = in.Number();
  in.RequireShape(X, Y.rows, Y.cols, "X must have the shape of Y");
  return in.Run([&](Table table) { table.add(Y, X, alpha, beta); });
}

Napi::Value Scale(Arguments &in) {
  view Y = in.Output(), X = in.Input(), F = in.Input();
  bool divide = in.Flag();
  in.RequireShape(X, Y.rows, Y.cols, "X must have the shape of Y");
  in.RequireShape(F, Y.rows, Y.cols, "F must have the shape of Y");
  return in.Run([&](Table table) { table.scale(Y, X, F, divide); });
}

Napi::Value ColumnNorms(Arguments &in) {
  dtype type;
  view norms = in.AnyType(&type), A = in.Input();
  offset kind = in.Integer();
  in.Require(type == FLOAT64, "norms must be float64");
  in.Require(kind >= NORM_ONE && kind <= NORM_MAX, "unknown norm");
  in.RequireShape(norms, A.cols, 1, "norms must have an entry for each column");
  return in.Run([&](Table table) { table.column_norms(norms, A, static_cast<norm_kind>(kind)); });
}

Napi::Value LowerBandwidth(Arguments &in) {
  view A = in.Input();
  return in.Run([&](Table table) { return table.lower_bandwidth(A); });
}

void RequireProduct(Arguments &in, const view &C, const view &A, const view &B) {
  in.RequireShape(B, A.cols, B.cols, "the inner dimensions of a product must agree");
  in.RequireShape(C, A.rows, B.cols, "the result must have the shape of the product");
}

Napi::Value Multiply(Arguments &in) {
  view C = in.Output(), A = in.Input(), B = in.Input();
  double alpha = in.Number(), beta = in.Number();
  RequireProduct(in, C, A, B);
  return in.Run([&](Table table) { table.multiply(C, A, B, alpha, beta); });
}

Napi::Value SolveTriangular(Arguments &in) {
  view B = in.Output(), T = in.Input();
  bool upper = in.Flag();
  in.RequireShape(T, B.rows, B.rows, "T must be square, with the rows of B");
  return in.Run([&](Table table) { table.solve_triangular(B, T, upper); });
}

Napi::Value Cholesky(Arguments &in) {
  view M = in.Output(), signs = in.OptionalOutput();
  in.RequireShape(M, M.rows, M.rows, "M must be square");
  in.RequireShape(signs, M.rows, 1, "signs must have an entry for each row");
  return in.Run([&](Table table) { return table.cholesky(M, signs); });
}

Napi::Value CholeskyPass(Arguments &in) {
  pass p = {in.Input(),          in.OptionalInput(),  in.OptionalInput(), in.OptionalInput(),
            in.OptionalOutput(), in.OptionalOutput(), in.OptionalOutput()};
  offset m = p.X.rows, n = p.X.cols;
  in.Require(p.V.data || (!p.S.data && !p.cross.data), "S and cross need V");
  in.RequireShape(p.V, m, p.V.cols, "V must have the rows of X");
  in.RequireShape(p.S, p.V.cols, n, "S must have the shape of VᴴX");
  in.RequireShape(p.R, n, n, "R must be square, with the columns of X");
  in.RequireShape(p.Q, m, n, "Q must have the shape of X");
  in.RequireShape(p.gram, n, n, "gram must be square, with the columns of X");
  in.RequireShape(p.cross, p.V.cols, n, "cross must have the shape of VᴴX");
  return in.Run([&](Table table) { table.cholesky_pass(p); });
}

reflectors ReadReflectors(Arguments &in, view (Arguments::*read)()) {
  reflectors H = {(in.*read)(), (in.*read)(), (in.*read)(), in.Integer()};
  offset k = H.V.cols;
  in.Require(H.leaves >= 1 && H.V.rows / H.leaves >= k,
             "every leaf needs a row for each reflector");
  in.Require(H.T.rows >= 1, "T needs at least one row");
  in.RequireShape(H.T, H.T.rows, k * H.leaves, "T must have a column for each reflector");
  in.RequireShape(H.signs, k * H.leaves, 1, "signs must have an entry for each reflector");
  return H;
}

Napi::Value HouseholderFactor(Arguments &in) {
  reflectors H = ReadReflectors(in, &Arguments::Output);
  view R = in.Output(), A = in.Output();
  bool is_leading =
      H.V.data == A.data && H.V.down == A.down && (H.V.cols == 1 || H.V.across == A.across);
  in.RequireShape(H.V, A.rows, H.V.cols, "V must have the rows of A");
  in.Require(H.V.cols == 0 || (is_leading && H.V.cols <= A.cols),
             "V must be the leading columns of A");
  in.RequireShape(R, H.T.cols, A.cols,
                  "R must have a row for each reflector, and the columns of A");
  return in.Run([&](Table table) { table.householder_factor(H, R, A); });
}

Napi::Value HouseholderApply(Arguments &in) {
  view C = in.Output();
  reflectors H = ReadReflectors(in, &Arguments::Input);
  bool adjoint = in.Flag();
  in.RequireShape(C, H.V.rows, C.cols, "C must have the rows of V");
  return in.Run([&](Table table) { table.householder_apply(C, H, adjoint); });
}

Napi::Value HouseholderExpand(Arguments &in) {
  view C = in.Output();
  reflectors H = ReadReflectors(in, &Arguments::Input);
  view top = in.OptionalInput();
  in.RequireShape(C, H.V.rows, C.cols, "C must have the rows of V");
  in.RequireShape(top, H.T.cols, C.cols,
                  "top must have a row for each reflector, and the columns of C");
  in.Require(top.data || (H.leaves >= 1 && C.cols <= C.rows / H.leaves),
             "Q has fewer columns than C");
  return in.Run([&](Table table) { table.householder_expand(C, H, top); });
}

// Reflectors of this shape in one leaf, to be written, or none.
reflectors ReadSide(Arguments &in, offset rows, offset cols) {
  if (!in.Flag()) return {};
  reflectors H = ReadReflectors(in, &Arguments::Output);
  in.Require(H.leaves == 1, "a bidiagonal form has one leaf");
  in.RequireShape(H.V, rows, cols, "V must have a row for each that it reflects");
  return H;
}

Napi::Value Bidiagonalize(Arguments &in) {
  dtype d_type, e_type;
  view d = in.AnyType(&d_type), e = in.AnyType(&e_type), A = in.Input();
  offset n = A.cols;
  reflectors left = ReadSide(in, A.rows, n), right = ReadSide(in, n, n);
  in.Require(d_type == FLOAT64 && e_type == FLOAT64, "d and e must be float64");
  in.Require(A.rows >= n, "A must not be wide");
  in.RequireShape(d, n, 1, "d must have an entry for each column");
  in.RequireShape(e, n > 0 ? n - 1 : 0, 1, "e must have one entry fewer than d");
  return in.Run([&](Table table) { table.bidiagonalize(d, e, left, right, A); });
}

// The bidiagonal matrix of these two has a row for each entry of d, and `cols` columns.
void RequireBand(Arguments &in, const view &d, const view &e, offset cols) {
  in.Require(in.Type() == FLOAT64, "a bidiagonal matrix must be float64");
  in.RequireShape(d, d.rows, 1, "d must be a vector");
  in.RequireShape(e, cols > 0 ? cols - 1 : 0, 1, "e must have an entry for each column but one");
}

Napi::Value Diagonalize(Arguments &in) {
  view d = in.Output(), e = in.Output(), U = in.OptionalOutput(), V = in.OptionalOutput();
  offset n = d.rows, cols = n > 0 && e.rows == n ? n + 1 : n;
  RequireBand(in, d, e, cols);
  in.RequireShape(U, n, n, "U must be square, with the rows of B");
  in.RequireShape(V, cols, cols, "V must be square, with the columns of B");
  return in.Run([&](Table table) { return table.diagonalize(d, e, U, V); });
}

Napi::Value SolveSecular(Arguments &in) {
  view roots = in.Output(), U = in.OptionalOutput(), V = in.Output();
  view poles = in.Input(), z = in.Input();
  offset k = poles.rows;
  in.Require(in.Type() == FLOAT64, "a secular equation must be float64");
  for (const view &x : {roots, poles, z}) in.RequireShape(x, k, 1, "the vectors must agree");
  for (const view &X : {U, V}) in.RequireShape(X, k, k, "U and V must have a row for each pole");
  return in.Run([&](Table table) { table.solve_secular(roots, U, V, poles, z); });
}

Napi::Value Bisect(Arguments &in) {
  view values = in.Output(), d = in.Input(), e = in.Input();
  double error = in.Number();
  RequireBand(in, d, e, d.rows);
  in.RequireShape(values, values.rows, 1, "values must be a vector");
  in.Require(values.rows <= d.rows, "B has fewer singular values");
  return in.Run([&](Table table) { table.bisect(values, d, e, error); });
}

// Whether first, first + step, … stay in [0, bound) for `count` terms.
bool StaysWithin(offset first, offset step, offset count, offset bound) {
  offset last = first + (count - 1) * step;
  return count == 0 || (first >= 0 && first < bound && last >= 0 && last < bound);
}

sweep ReadSweep(Arguments &in, view (Arguments::*read)(), const view &A) {
  sweep G = {(in.*read)(), in.Integer(), in.Integer(), in.Integer(), in.Integer()};
  offset count = G.rotations.cols;
  in.RequireShape(G.rotations, 2, count, "rotations must have two rows");
  in.Require(StaysWithin(G.keep, G.keep_step, count, A.rows) &&
                 StaysWithin(G.zero, G.zero_step, count, A.rows),
             "a sweep leaves the rows of A");
  return G;
}

Napi::Value Eliminate(Arguments &in) {
  view A = in.Output();
  sweep G = ReadSweep(in, &Arguments::Output, A);
  offset column = in.Integer(), step = in.Integer();
  in.Require(StaysWithin(column, step, G.rotations.cols, A.cols),
             "a sweep leaves the columns of A");
  return in.Run([&](Table table) { table.eliminate(A, G, column, step); });
}

Napi::Value Rotate(Arguments &in) {
  view A = in.Output();
  sweep G = ReadSweep(in, &Arguments::Input, A);
  bool inverse = in.Flag();
  return in.Run([&](Table table) { table.rotate(A, G, inverse); });
}

Napi::Value RotateAgainst(Arguments &in) {
  turn p = {in.Output(), in.Input(), in.Output(), in.OptionalInput(), in.OptionalInput()};
  in.RequireShape(p.X, p.Y.rows, p.Y.cols, "X must have the shape of Y");
  in.RequireShape(p.Z, p.Y.rows, p.Z.cols, "Z must have the rows of Y");
  for (const view &rotations : {p.backward, p.forward}) {
    in.RequireShape(rotations, 2 * p.Z.cols, p.Y.cols,
                    "rotations must have two rows for each column of Z, and the columns of Y");
  }
  return in.Run([&](Table table) { table.rotate_against(p); });
}

Napi::Value AccumulateProduct(Arguments &in) {
  view high = in.Output(), low = in.Output(), A = in.Input(), X = in.Input();
  double sign = in.Number();
  in.Require(sign == 1 || sign == -1, "sign must be 1 or -1");
  RequireProduct(in, high, A, X);
  RequireProduct(in, low, A, X);
  return in.Run([&](Table table) { table.accumulate_product(high, low, A, X, sign); });
}

Napi::Value AccumulateEntries(Arguments &in) {
  entry_products p = {in.Output(), in.Output(),        in.Input(), in.OptionalInput(),
                      in.Input(),  in.OptionalInput(), in.Number()};
  in.Require(p.sign == 1 || p.sign == -1, "sign must be 1 or -1");
  for (const view &operand : {p.low, p.A, p.low_A, p.B, p.low_B})
    in.RequireShape(operand, p.high.rows, p.high.cols, "all operands must have one shape");
  return in.Run([&](Table table) { table.accumulate_entries(p); });
}

Napi::Value NormalResidual(Arguments &in) {
  view residual = in.Output(), gradient = in.Output(), A = in.Input(), X = in.Input(),
       B = in.Input();
  RequireProduct(in, residual, A, X);
  RequireProduct(in, B, A, X);
  in.RequireShape(gradient, X.rows, X.cols, "gradient must have the shape of X");
  return in.Run([&](Table table) { table.normal_residual(residual, gradient, A, X, B); });
}

Napi::Value FitStack(Arguments &in) {
  stacked_fits p = {in.Output(), in.Output(),        in.Output(),        in.Input(),
                    in.Input(),  in.OptionalInput(), in.OptionalInput(), in.Integer()};
  offset m = p.B.rows, n = p.X.rows, count = p.X.cols;
  in.Require(in.Type() == FLOAT64, "a stack must be float64");
  in.Require(p.steps >= 1, "a fit takes at least one step");
  in.RequireShape(p.norms, n, count, "norms must have the shape of X");
  in.RequireShape(p.measures, STACK_MEASURES, count, "measures must have a row for each measure");
  in.RequireShape(p.A, m * n, count, "A must have a column of mn entries for each problem");
  for (const view &B : {p.B, p.weights})
    in.RequireShape(B, m, count, "B and weights must have a column for each problem");
  in.RequireShape(p.ridge, n, 1, "ridge must have an entry for each unknown");
  return in.Run([&](Table table) { table.fit_stack(p); });
}

Napi::Value PolynomialPass(Arguments &in) {
  polynomial_operands p = {};
  p.points = in.Input(), p.center = in.Input();
  p.scale = in.Number(), p.beta = in.Number(), p.count = in.Integer();
  for (view *X : {&p.B, &p.factors, &p.R, &p.origin, &p.X}) *X = in.OptionalInput();
  for (view *X : {&p.high, &p.low, &p.gram, &p.cross, &p.residual, &p.gradient})
    *X = in.OptionalOutput();
  offset m = p.points.rows, n = p.count, k = p.B.cols;
  in.Require(in.Type() != FLOAT32, "polynomials must be float64 or complex128");
  in.Require(n >= 0, "count must not be negative");
  in.Require(!p.gram.data == !p.cross.data && (!p.gram.data || p.B.data),
             "gram, cross and B go together");
  in.Require(p.residual.data ? p.X.data && p.B.data : !p.gradient.data,
             "a gradient needs a residual, and that needs X and B");
  in.RequireShape(p.center, 1, 1, "center must be one entry");
  for (const view &x : {p.points, p.factors})
    in.RequireShape(x, m, 1, "points and factors must be vectors of one length");
  for (const view &P : {p.high, p.low})
    in.RequireShape(P, m, n, "high and low must have the shape of P");
  for (const view &B : {p.B, p.residual})
    in.RequireShape(B, m, k, "B and residual must have a row for each point");
  for (const view &M : {p.R, p.gram})
    in.RequireShape(M, n, n, "R and gram must be square, with the columns of P");
  in.RequireShape(p.cross, k, n, "cross must have the shape of BᴴP");
  for (const view &X : {p.origin, p.X, p.gradient})
    in.RequireShape(X, n, k, "origin, X and gradient must have the shape of PᴴB");
  return in.Run([&](Table table) { table.polynomial_pass(p); });
}

} // namespace

void AddDenseKernels(Napi::Object kernels, Settings *settings) {
  Define<Fill>(kernels, "fill", settings);
  Define<Copy>(kernels, "copy", settings);
  Define<Gather>(kernels, "gather", settings);
  Define<Scatter>(kernels, "scatter", settings);
  Define<Add>(kernels, "add", settings);
  Define<Scale>(kernels, "scale", settings);
  Define<ColumnNorms>(kernels, "columnNorms", settings);
  Define<LowerBandwidth>(kernels, "lowerBandwidth", settings);
  Define<Multiply>(kernels, "multiply", settings);
  Define<SolveTriangular>(kernels, "solveTriangular", settings);
  Define<Cholesky>(kernels, "cholesky", settings);
  Define<CholeskyPass>(kernels, "choleskyPass", settings);
  Define<HouseholderFactor>(kernels, "householderFactor", settings);
  Define<HouseholderApply>(kernels, "householderApply", settings);
  Define<HouseholderExpand>(kernels, "householderExpand", settings);
  Define<Bidiagonalize>(kernels, "bidiagonalize", settings);
  Define<Diagonalize>(kernels, "diagonalize", settings);
  Define<SolveSecular>(kernels, "solveSecular", settings);
  Define<Bisect>(kernels, "bisect", settings);
  Define<Eliminate>(kernels, "eliminate", settings);
  Define<Rotate>(kernels, "rotate", settings);
  Define<RotateAgainst>(kernels, "rotateAgainst", settings);
  Define<AccumulateProduct>(kernels, "accumulateProduct", settings);
  Define<AccumulateEntries>(kernels, "accumulateEntries", settings);
  Define<NormalResidual>(kernels, "normalResidual", settings);
  Define<FitStack>(kernels, "fitStack", settings);
  Define<PolynomialPass>(kernels, "polynomialPass", settings);
}

} // namespace orthant
