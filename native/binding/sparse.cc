// For each sparse kernel: its arguments in order, and how their shapes must agree.
#include "kernels.h"

namespace orthant {
namespace {

using Table = const kernel_table &;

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

} // namespace

void AddSparseKernels(Napi::Object kernels, Settings *settings) {
  Define<SparseMultiply>(kernels, "sparseMultiply", settings);
}

} // namespace orthant
