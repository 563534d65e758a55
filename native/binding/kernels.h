#pragma once

#include "arguments.h"

namespace orthant {

// Each adds a function for every kernel of its kind.
void AddDenseKernels(Napi::Object kernels, Settings *settings);
void AddSparseKernels(Napi::Object kernels, Settings *settings);

template <Napi::Value (*Kernel)(Arguments &)>
void Define(Napi::Object kernels, const char *name, Settings *settings) {
  auto entry = [](const Napi::CallbackInfo &info) {
    Arguments arguments(info);
    return Kernel(arguments);
  };
  kernels.Set(name, Napi::Function::New(kernels.Env(), entry, name, settings));
}

} // namespace orthant
