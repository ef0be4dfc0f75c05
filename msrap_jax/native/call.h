// One call from XLA: its arrays, taken in the order of the JAX twin's arguments, and its threads.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <new>
#include <stdexcept>
#include <thread>
#include <type_traits>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "packs.h"
#include "scratch.h"
#include "xla/ffi/api/ffi.h"

namespace msrap {

namespace ffi = xla::ffi;

template <typename T>
struct Array {
  T* data;
  ffi::AnyBuffer::Dimensions shape;

  [[nodiscard]] size_t size(size_t axis) const { return static_cast<size_t>(shape[axis]); }
  T& operator[](size_t index) const { return data[index]; }
};

// Out of range for any problem, and small enough that a sum over the types cannot wrap.
constexpr uint32_t kTooLarge = 1U << 22U;

// Negative and huge values become kTooLarge.
template <typename Integer>
uint32_t narrowed(Integer value) {
  using Wide = std::conditional_t<sizeof(Integer) == 8, uint64_t, uint32_t>;
  return static_cast<uint32_t>(std::min<Wide>(static_cast<Wide>(+value), kTooLarge));
}

// Genes or counts, in whichever integer type the caller has.
struct Integers : Array<std::byte> {
  ffi::DataType type;

  template <typename Use>
  void typed(Use use) const {
    void* untyped = data;
    switch (type) {
      case ffi::U8: return use(static_cast<uint8_t*>(untyped));
      case ffi::S8: return use(static_cast<int8_t*>(untyped));
      case ffi::U16: return use(static_cast<uint16_t*>(untyped));
      case ffi::S16: return use(static_cast<int16_t*>(untyped));
      case ffi::U32: return use(static_cast<uint32_t*>(untyped));
      case ffi::S32: return use(static_cast<int32_t*>(untyped));
      case ffi::U64: return use(static_cast<uint64_t*>(untyped));
      case ffi::S64: return use(static_cast<int64_t*>(untyped));
      default: throw std::invalid_argument("expected integers of 8 to 64 bits");
    }
  }

  void read(size_t first, size_t count, uint32_t* __restrict to) const {
    typed([=](const auto* from) {
      for (size_t k = 0; k < count; ++k) to[k] = narrowed(from[first + k]);
    });
  }

  void write(size_t first, size_t count, const uint32_t* __restrict from) const {
    typed([=](auto* to) {
      for (size_t k = 0; k < count; ++k) to[first + k] = static_cast<std::decay_t<decltype(*to)>>(from[k]);
    });
  }
};

class Call {
 public:
  Call(ffi::ThreadPool pool, ffi::RemainingArgs arguments, ffi::RemainingRets results)
      : pool_(pool), arguments_(arguments), results_(results) {}

  template <typename T>
  Array<const T> argument() {
    return checked<const T>(next_argument());
  }
  [[nodiscard]] bool has_argument() const { return arguments_taken_ < arguments_.size(); }
  Integers integer_argument() { return integers(next_argument()); }

  // A result that the caller does not use has no rows, and its `data` is null.
  template <typename T>
  Array<T> result() {
    return checked<T>(next_result());
  }
  Integers integer_result() { return integers(next_result()); }

  // Calls `make_worker()(first, count)` on every tile of rows, with one worker to a thread.
  // `steps_a_row` is a rough count of a row's work, since waking a thread must pay for itself.
  template <typename MakeWorker>
  void in_tiles(size_t rows, size_t tile, size_t steps_a_row, MakeWorker make_worker) {
    const size_t a_claim = rounded_up(1 + (kStepsAClaim / (1 + steps_a_row)), tile);
    const size_t claims = (rows + a_claim - 1) / a_claim;
    if (claims <= 1) {
      auto work = make_worker();
      for (size_t first = 0; first < rows; first += tile) work(first, std::min(tile, rows - first));
      return;
    }
    const size_t threads = std::clamp<size_t>(static_cast<size_t>(pool_.num_threads()), 1, claims);
    // The caller works too, and waits only for helpers that have begun: a busy pool cannot block it.
    // A helper that begins late finds the rows all claimed, and touches nothing but `shared`.
    auto shared = std::make_shared<Progress>();
    auto help = [=, &make_worker] {
      ++shared->busy;
      try {
        if (shared->next < rows) {
          auto work = make_worker();
          // Large claims first, so that threads seldom wait for the same fresh page.
          for (;;) {
            const size_t left = rows - std::min<size_t>(rows, shared->next);
            const size_t claim = rounded_up(1 + (left / (2 * threads)), a_claim);
            const size_t start = shared->next.fetch_add(claim);
            if (start >= rows) break;
            const size_t stop = std::min(rows, start + claim);
            for (size_t first = start; first < stop; first += tile) work(first, std::min(tile, stop - first));
          }
        }
      } catch (const std::exception&) {
        shared->failed = true;
        shared->next = rows;
      }
      --shared->busy;
    };
    for (size_t thread = 1; thread < threads; ++thread) pool_.Schedule(decltype(help)(help));
    help();
    while (shared->busy > 0) std::this_thread::yield();
    if (shared->failed) throw std::runtime_error("the native kernel ran out of memory");
  }

 private:
  static constexpr size_t kStepsAClaim = 100'000;

  struct Progress {
    std::atomic<size_t> next{0};
    std::atomic<int> busy{0};
    std::atomic<bool> failed{false};
  };

  ffi::AnyBuffer next_argument() {
    auto buffer = arguments_.get<ffi::AnyBuffer>(arguments_taken_++);
    if (buffer.has_error()) throw std::invalid_argument("an argument is missing");
    return *buffer;
  }

  ffi::AnyBuffer next_result() {
    auto buffer = results_.get<ffi::AnyBuffer>(results_taken_++);
    if (buffer.has_error()) throw std::invalid_argument("a result is missing");
    ask_for_huge_pages(**buffer);
    return **buffer;
  }

  // Faulting a fresh result in 4 KB at a time takes longer than computing it.
  static void ask_for_huge_pages([[maybe_unused]] const ffi::AnyBuffer& buffer) {
#ifdef MADV_HUGEPAGE
    constexpr size_t kHugePage = 1U << 21U;
    void* start = buffer.untyped_data();
    size_t bytes = buffer.size_bytes();
    if (std::align(kHugePage, kHugePage, start, bytes) != nullptr) {
      madvise(start, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
    }
#endif
  }

  template <typename T>
  static Array<T> checked(const ffi::AnyBuffer& buffer) {
    const ffi::DataType type = buffer.element_type();
    if (ffi::ByteWidth(type) != sizeof(T) || (type == ffi::F64) != std::is_floating_point_v<T>) {
      throw std::invalid_argument("an array has another type than the native kernel expects");
    }
    return {buffer.element_count() > 0 ? static_cast<T*>(buffer.untyped_data()) : nullptr,
            buffer.dimensions()};
  }

  static Integers integers(const ffi::AnyBuffer& buffer) {
    void* data = buffer.element_count() > 0 ? buffer.untyped_data() : nullptr;
    return {{static_cast<std::byte*>(data), buffer.dimensions()}, buffer.element_type()};
  }

  ffi::ThreadPool pool_;
  ffi::RemainingArgs arguments_;
  ffi::RemainingRets results_;
  size_t arguments_taken_ = 0;
  size_t results_taken_ = 0;
};

}  // namespace msrap
