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

Napi::Value SparseAccumulate(Arguments &in) {
  view high = in.Output(), low = in.Output();
  csr S = ReadCsr(in);
  view X = in.Input();
  double sign = in.Number();
  in.Require(sign == 1 || sign == -1, "the sign must be 1 or -1");
  in.RequireShape(X, S.cols, X.cols, "the inner dimensions of a product must agree");
  in.RequireShape(high, S.rows, X.cols, "the result must have the shape of the product");
  in.RequireShape(low, S.rows, X.cols, "both parts of the result must have one shape");
  return in.Run([&](Table table) { table.sparse_accumulate(high, low, S, X, sign); });
}

list ReadList(Arguments &in) {
  list read;
  read.items = in.Indices(&read.length);
  return read;
}

list ReadList(Arguments &in, offset length) {
  list read = ReadList(in);
  in.Require(read.length == length, "the lists of the fronts disagree in length");
  return read;
}

fronts ReadFronts(Arguments &in) {
  fronts tree;
  const list pivot_pointers = ReadList(in);
  in.Require(pivot_pointers.length >= 1, "fronts need pointers");
  tree.count = pivot_pointers.length - 1;
  tree.pivot_pointers = pivot_pointers.items;
  for (const int32_t **pointers :
       {&tree.block_pointers, &tree.reflector_pointers, &tree.column_pointers, &tree.row_pointers,
        &tree.entry_pointers, &tree.child_pointers}) {
    *pointers = ReadList(in, tree.count + 1).items;
  }
  tree.columns = ReadList(in);
  tree.stairs = ReadList(in, tree.columns.length);
  tree.column_places = ReadList(in, tree.columns.length);
  tree.rows = ReadList(in);
  tree.row_places = ReadList(in, tree.rows.length);
  tree.entry_rows = ReadList(in);
  tree.entry_columns = ReadList(in, tree.entry_rows.length);
  tree.children = ReadList(in);
  tree.subtrees = ReadList(in);
  return tree;
}

view RequireContiguous(Arguments &in, const view &values) {
  in.Require(values.cols == 1 && values.down == 1 && !values.conjugate,
             "the values of fronts must be one contiguous column");
  return values;
}

Napi::Value FrontalFactor(Arguments &in) {
  view R = RequireContiguous(in, in.Output()), V = RequireContiguous(in, in.Output());
  fronts tree = ReadFronts(in);
  view entries = RequireContiguous(in, in.Input());
  in.RequireShape(entries, tree.entry_rows.length, 1, "each entry needs a place in a front");
  return in.Run([&](Table table) { table.frontal_factor(R, V, &tree, entries); });
}

Napi::Value FrontalApply(Arguments &in) {
  view C = in.Output();
  fronts tree = ReadFronts(in);
  view V = RequireContiguous(in, in.Input());
  bool adjoint = in.Flag();
  return in.Run([&](Table table) { table.frontal_apply(C, &tree, V, adjoint); });
}

Napi::Value FrontalSolve(Arguments &in) {
  view X = in.Output();
  fronts tree = ReadFronts(in);
  view R = RequireContiguous(in, in.Input());
  bool adjoint = in.Flag();
  return in.Run([&](Table table) { table.frontal_solve(X, &tree, R, adjoint); });
}

Napi::Value FrontalMultiply(Arguments &in) {
  view Y = in.Output();
  fronts tree = ReadFronts(in);
  view R = RequireContiguous(in, in.Input()), X = in.Input();
  bool adjoint = in.Flag();
  in.RequireShape(Y, X.rows, X.cols, "Y must have the shape of X");
  return in.Run([&](Table table) { table.frontal_multiply(Y, &tree, R, X, adjoint); });
}

} // namespace

void AddSparseKernels(Napi::Object kernels, Settings *settings) {
  Define<SparseMultiply>(kernels, "sparseMultiply", settings);
  Define<SparseMultiplyAdjoint>(kernels, "sparseMultiplyAdjoint", settings);
  Define<SweepTriangles>(kernels, "sweepTriangles", settings);
  Define<ProjectRows>(kernels, "projectRows", settings);
  Define<IncompleteLU>(kernels, "incompleteLU", settings);
  Define<SparseAccumulate>(kernels, "sparseAccumulate", settings);
  Define<FrontalFactor>(kernels, "frontalFactor", settings);
  Define<FrontalApply>(kernels, "frontalApply", settings);
  Define<FrontalSolve>(kernels, "frontalSolve", settings);
  Define<FrontalMultiply>(kernels, "frontalMultiply", settings);
}

} // namespace orthant
