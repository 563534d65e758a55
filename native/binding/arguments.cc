#include "arguments.h"

namespace orthant {
namespace {

constexpr size_t kViewFields = 7;
constexpr double kMostEntries = INT32_MAX;
constexpr double kMostOffset = 0x1p40;
constexpr const char *kInvalid = "ERR_INVALID_ARGUMENT";

// Where an empty view points: present, unlike an absent one, and never read.
alignas(16) double nowhere[2];

bool IsInteger(double x, double least, double most) {
  return x >= least && x <= most && x == static_cast<double>(static_cast<int64_t>(x));
}

} // namespace

Arguments::Arguments(const Napi::CallbackInfo &info)
    : info_(info), settings_(*static_cast<Settings *>(info.Data())) {
  Array layouts;
  if (Unwrap(info_[next_++], &layouts) && layouts.type == napi_float64_array) {
    layout_ = static_cast<const double *>(layouts.data);
    layouts_left_ = layouts.length / kViewFields;
  }
}

// The length is the present one: zero for a detached buffer, or one resized from under the array.
bool Arguments::Unwrap(napi_value value, Array *array) const {
  return napi_get_typedarray_info(info_.Env(), value, &array->type, &array->length, &array->data,
                                  nullptr, nullptr) == napi_ok;
}

void Arguments::Fail(const char *code, const char *message) {
  if (!fault_) code_ = code, fault_ = message;
}

void Arguments::Require(bool condition, const char *message) {
  if (!condition) Fail(kInvalid, message);
}

void Arguments::RequireShape(const view &A, offset rows, offset cols, const char *message) {
  if (A.data && (A.rows != rows || A.cols != cols)) Fail("ERR_SHAPE", message);
}

view Arguments::AnyType(dtype *type) {
  *type = FLOAT64;
  Array array;
  Require(Unwrap(info_[next_++], &array) && layouts_left_ > 0, "expected a view of a typed array");
  if (fault_) return {};
  const double code = layout_[0], conjugate = layout_[1], first = layout_[2];
  const double rows = layout_[3], cols = layout_[4], down = layout_[5], across = layout_[6];
  layout_ += kViewFields, layouts_left_--;

  Require(IsInteger(code, 0, DTYPE_COUNT - 1), "unknown dtype");
  Require(IsInteger(rows, 0, kMostEntries) && IsInteger(cols, 0, kMostEntries) &&
              rows * cols <= kMostEntries,
          "the shape of a view must be two integers, within the size limit");
  Require(IsInteger(first, -kMostOffset, kMostOffset) &&
              IsInteger(down, -kMostOffset, kMostOffset) &&
              IsInteger(across, -kMostOffset, kMostOffset),
          "the offset and strides of a view must be integers");
  if (fault_) return {};
  *type = static_cast<dtype>(code);
  Require(array.type == (*type == FLOAT32 ? napi_float32_array : napi_float64_array),
          "the array of a view does not hold its dtype");

  // A stride along a side of length one is never used; making it 1 makes such a view contiguous.
  view A = {nowhere,
            static_cast<offset>(rows),
            static_cast<offset>(cols),
            rows > 1 ? static_cast<offset>(down) : 1,
            cols > 1 ? static_cast<offset>(across) : 1,
            *type == COMPLEX128 && conjugate != 0};
  if (fault_ || A.rows == 0 || A.cols == 0) return A;

  // Exact in doubles up to 2⁵³, and far out of bounds beyond.
  const double height = (rows - 1) * down, width = (cols - 1) * across;
  const double lowest = first + (height < 0 ? height : 0) + (width < 0 ? width : 0);
  const double highest = first + (height > 0 ? height : 0) + (width > 0 ? width : 0);
  const size_t parts = *type == COMPLEX128 ? 2 : 1;
  Require(lowest >= 0 && highest < static_cast<double>(array.length / parts),
          "a view reaches outside its array, whose buffer may have been detached or resized");
  if (fault_) return {};
  const size_t entry_bytes = parts * (*type == FLOAT32 ? sizeof(float) : sizeof(double));
  A.data = static_cast<char *>(array.data) + static_cast<size_t>(first) * entry_bytes;
  return A;
}

view Arguments::Input() {
  dtype type;
  view A = AnyType(&type);
  if (!has_type_) type_ = type, has_type_ = true;
  Require(type == type_, "the views of one call must share a dtype");
  return A;
}

view Arguments::Output() {
  view A = Input();
  Require(!A.conjugate, "a view that is written cannot be conjugated");
  Require(A.data == nowhere || (A.down != 0 && A.across != 0),
          "a view that is written cannot have a zero stride");
  return A;
}

bool Arguments::SkipIfAbsent() {
  bool is_absent = info_[next_].IsUndefined();
  next_ += is_absent;
  return is_absent;
}

view Arguments::OptionalInput() { return SkipIfAbsent() ? view{} : Input(); }
view Arguments::OptionalOutput() { return SkipIfAbsent() ? view{} : Output(); }

const int32_t *Arguments::Indices(offset *length) {
  Array array = {};
  Require(Unwrap(info_[next_++], &array) && array.type == napi_int32_array,
          "expected an Int32Array");
  *length = fault_ ? 0 : array.length;
  return static_cast<const int32_t *>(array.data);
}

double Arguments::Number() {
  double value = 0;
  Require(napi_get_value_double(info_.Env(), info_[next_++], &value) == napi_ok,
          "expected a number");
  return value;
}

offset Arguments::Integer() {
  double value = Number();
  Require(IsInteger(value, -kMostEntries, kMostEntries), "expected an integer");
  return fault_ ? 0 : static_cast<offset>(value);
}

monitor *Arguments::Watcher() const {
  Array cells;
  bool is_watched = !settings_.watcher.IsEmpty() && Unwrap(settings_.watcher.Value(), &cells) &&
                    cells.type == napi_int32_array && cells.length * 4 >= sizeof(monitor);
  return is_watched ? static_cast<monitor *>(cells.data) : nullptr;
}

Napi::Value Arguments::Finish(const call &finished, double result) const {
  // The plain C calls: node-addon-api ends the process if a terminating worker refuses an error.
  if (fault_) {
    napi_throw_error(info_.Env(), code_, fault_);
  } else if (finished.status == CALL_OUT_OF_MEMORY) {
    napi_throw_error(info_.Env(), "ERR_TOO_LARGE",
                     "there is not enough memory for its work arrays");
  } else if (finished.status == CALL_BAD_INDEX) {
    napi_throw_error(info_.Env(), kInvalid, "an index is out of range");
  } else if (finished.status == CALL_CANCELLED) {
    napi_throw_error(info_.Env(), "ABORT_ERR", "the call was cancelled");
  }
  return Napi::Number::New(info_.Env(), result);
}

} // namespace orthant
