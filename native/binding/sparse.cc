// For each sparse kernel: its arguments in order, and how their shapes must agree.
#include "kernels.h"

namespace orthant {
namespace {

csr ReadCsr(Arguments &in) {
  offset pointer_count, index_count;
  const int32_t *pointers = in.Indices(&pointer_count), *indices = in.Indices(&index_count);
  view values = in.Input();
  offset cols = in.Integer();
  in.Require(pointer_count >= 1 && cols >= 0, "a sparse matrix needs row pointers and a width");
  in.Require(values.down == 1 && !values.conjugate, "sparse values must be contiguous");
  in.RequireShape(values, index_count, 1, "a sparse matrix needs a value for each index");
  return {pointer_count - 1, cols, pointers, indices, values};
}

Napi::Value SparseMultiply(Arguments &in) {
  view Y = in.Output();
  csr S = ReadCsr(in);
  view X = in.Input();
  double alpha = in.Number(), beta = in.Number();
  in.RequireShape(X, S.cols, X.cols, "the inner dimensions of a product must agree");
  in.RequireShape(Y, S.rows, X.cols, "the result must have the shape of the product");
  return in.Run([&](Table table) { table.sparse_multiply(Y, S, X, alpha, beta); });
}

Napi::Value SparseMultiplyAdjoint(Arguments &in) {
  view y = in.Output();
  csr S = ReadCsr(in);
  view x = in.Input();
  double alpha = in.Number(), beta = in.Number();
  in.RequireShape(x, S.rows, 1, "x must have an entry for each row");
  in.RequireShape(y, S.cols, 1, "y must have an entry for each column");
  return in.Run([&](Table table) { table.sparse_multiply_adjoint(y, S, x, alpha, beta); });
}

void RequireWeights(Arguments &in, const csr &S, const view &weights) {
  in.Require(S.rows == S.cols, "the sparse matrix must be square");
  in.RequireShape(weights, S.rows, 1, "weights must have an entry for each row");
}

Napi::Value SweepTriangles(Arguments &in) {
  view Y = in.Output();
  csr S = ReadCsr(in);
  view weights = in.Input(), X = in.Input();
  RequireWeights(in, S, weights);
  in.RequireShape(Y, S.rows, Y.cols, "Y must have the rows of the sparse matrix");
  in.RequireShape(X, Y.rows, Y.cols, "X must have the shape of Y");
  return in.Run([&](Table table) { table.sweep_triangles(Y, S, weights, X); });
}

Napi::Value ProjectRows(Arguments &in) {
  view t = in.Output(), h = in.Output();
  csr S = ReadCsr(in);
  view c = in.OptionalInput();
  double alpha = in.Number(), beta = in.Number();
  bool backward = in.Flag();
  in.RequireShape(t, S.rows, 1, "t must have an entry for each row");
  in.RequireShape(c, S.rows, 1, "c must have an entry for each row");
  in.RequireShape(h, S.cols, 1, "h must have an entry for each column");
  return in.Run([&](Table table) { table.project_rows(t, h, S, c, alpha, beta, backward); });
}

Napi::Value IncompleteLU(Arguments &in) {
  csr S = ReadCsr(in);
  view weights = in.Output();
  RequireWeights(in, S, weights);
  return in.Run([&](Table table) { return table.incomplete_lu(S, weights); });
}

} // namespace

void AddSparseKernels(Napi::Object kernels, Settings *settings) {
  Define<SparseMultiply>(kernels, "sparseMultiply", settings);
  Define<SparseMultiplyAdjoint>(kernels, "sparseMultiplyAdjoint", settings);
  Define<SweepTriangles>(kernels, "sweepTriangles", settings);
  Define<ProjectRows>(kernels, "projectRows", settings);
  Define<IncompleteLU>(kernels, "incompleteLU", settings);
}

} // namespace orthant
