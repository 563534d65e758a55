// Reads a kernel's arguments in order, and proves that C can touch nothing outside them.
#pragma once

#include <napi.h>

#include "../orthant.h"

namespace orthant {

// The choices of one JavaScript thread.
struct Settings {
  const instruction_set *set;
  int threads;
  Napi::ObjectReference watcher;
};

// The first argument is a Float64Array with seven numbers for each view that follows:
// dtype, conjugate, offset, rows, cols, rowStride, colStride. After the first fault every reader
// returns an empty value, and Run throws instead of running.
class Arguments {
public:
  explicit Arguments(const Napi::CallbackInfo &info);

  // Views share the dtype of the first one read, except that of AnyType.
  view Input();
  view Output();
  view OptionalInput();
  view OptionalOutput();
  view AnyType(dtype *type);
  const int32_t *Indices(offset *length);
  double Number();
  offset Integer();
  bool Flag() { return Integer() != 0; }

  dtype Type() const { return type_; }
  void Require(bool condition, const char *message);
  // An absent view has any shape.
  void RequireShape(const view &A, offset rows, offset cols, const char *message);

  // Calls kernel(table), which returns a number or nothing.
  template <typename Kernel> Napi::Value Run(Kernel kernel) {
    call running = {settings_.threads, Watcher(), CALL_OK};
    double result = 0;
    if (!fault_) {
      const kernel_table &table = *settings_.set->tables[type_];
      call_begin(&running);
      if constexpr (std::is_void_v<decltype(kernel(table))>) {
        kernel(table);
      } else {
        result = kernel(table);
      }
      call_end();
    }
    return Finish(running, result);
  }

private:
  struct Array {
    napi_typedarray_type type;
    size_t length;
    void *data;
  };

  bool Unwrap(napi_value value, Array *array) const;
  bool SkipIfAbsent();
  monitor *Watcher() const;
  Napi::Value Finish(const call &finished, double result) const;
  void Fail(const char *code, const char *message);

  const Napi::CallbackInfo &info_;
  Settings &settings_;
  size_t next_ = 0;
  const double *layout_ = nullptr;
  size_t layouts_left_ = 0;
  dtype type_ = FLOAT64;
  bool has_type_ = false;
  const char *code_ = nullptr;
  const char *fault_ = nullptr;
};

} // namespace orthant
