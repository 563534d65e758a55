// The module, as src/kernels/native/addon.ts describes it. Each JavaScript thread gets its own.
#include "kernels.h"

namespace orthant {
namespace {

Settings &SettingsOf(const Napi::CallbackInfo &info) {
  return *static_cast<Settings *>(info.Data());
}

napi_value Select(const Napi::CallbackInfo &info) {
  int count, index = -1, threads = 0;
  const instruction_set *sets = instruction_sets(&count);
  napi_get_value_int32(info.Env(), info[0], &index);
  napi_get_value_int32(info.Env(), info[1], &threads);
  if (index < 0 || index >= count || threads < 1) {
    napi_throw_range_error(info.Env(), "ERR_INVALID_ARGUMENT",
                           "no such instruction set or thread count");
    return nullptr;
  }
  SettingsOf(info).set = sets + index;
  SettingsOf(info).threads = threads;
  return nullptr;
}

napi_value Watch(const Napi::CallbackInfo &info) {
  SettingsOf(info).watcher.Reset();
  if (info[0].IsTypedArray())
    SettingsOf(info).watcher = Napi::Persistent(info[0].As<Napi::Object>());
  return nullptr;
}

napi_value Prepare(const Napi::CallbackInfo &info) {
  napi_typedarray_type type;
  size_t room, first = 0;
  void *data;
  int64_t length = 0;
  napi_get_value_int64(info.Env(), info[1], &length);
  if (napi_get_typedarray_info(info.Env(), info[0], &type, &room, &data, nullptr, nullptr) ==
          napi_ok &&
      (type == napi_float64_array || type == napi_float32_array) &&
      static_cast<uint64_t>(length) <= room) {
    size_t size = type == napi_float64_array ? sizeof(double) : sizeof(float);
    first = prepare_pages(data, room * size, length * size) / size;
  }
  return Napi::Number::New(info.Env(), first);
}

napi_value Trim(const Napi::CallbackInfo &) {
  scratch_trim();
  return nullptr;
}

Napi::Object Initialize(Napi::Env env, Napi::Object exports) {
  int count;
  const instruction_set *sets = instruction_sets(&count);
  auto *settings = new Settings{sets, 1, {}};
  env.SetInstanceData(settings);
  env.AddCleanupHook(scratch_trim);

  // The plain C calls, for the reason given at DefineFunction.
  Napi::Array names = Napi::Array::New(env);
  for (int i = 0; i < count; i++)
    napi_set_element(env, names, i, Napi::String::New(env, sets[i].name));
  Napi::Object kernels = Napi::Object::New(env);
  AddDenseKernels(kernels, settings);
  AddSparseKernels(kernels, settings);

  napi_set_named_property(env, exports, "instructionSets", names);
  DefineFunction<Select>(exports, "select", settings);
  DefineFunction<Watch>(exports, "watch", settings);
  DefineFunction<Prepare>(exports, "prepare", settings);
  DefineFunction<Trim>(exports, "trim", settings);
  napi_set_named_property(env, exports, "kernels", kernels);
  return exports;
}

} // namespace
} // namespace orthant

using orthant::Initialize;
NODE_API_MODULE(orthant, Initialize)
