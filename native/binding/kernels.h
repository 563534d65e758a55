#pragma once

#include "arguments.h"

namespace orthant {

using Table = const kernel_table &;

// Each adds a function for every kernel of its kind.
void AddDenseKernels(Napi::Object kernels, Settings *settings);
void AddSparseKernels(Napi::Object kernels, Settings *settings);

// A worker that is being terminated refuses these calls. Node-API then returns a status, where
// node-addon-api would end the process.
template <napi_value (*Body)(const Napi::CallbackInfo &)>
void DefineFunction(Napi::Object object, const char *name, Settings *settings) {
  auto entry = [](napi_env env, napi_callback_info info) { return Body({env, info}); };
  napi_value function;
  if (napi_create_function(object.Env(), name, NAPI_AUTO_LENGTH, entry, settings, &function) ==
      napi_ok) {
    napi_set_named_property(object.Env(), object, name, function);
  }
}

template <Napi::Value (*Kernel)(Arguments &)>
napi_value CallKernel(const Napi::CallbackInfo &info) {
  Arguments arguments(info);
  return Kernel(arguments);
}

template <Napi::Value (*Kernel)(Arguments &)>
void Define(Napi::Object kernels, const char *name, Settings *settings) {
  DefineFunction<CallKernel<Kernel>>(kernels, name, settings);
}

} // namespace orthant
