// What the library exports. library.py registers each operation with XLA under its name.

#include "designs.h"
#include "draws.h"
#include "generations.h"
#include "mixtures.h"
#include "tables.h"

namespace msrap {
namespace {

template <void (*Operation)(Call&)>
ffi::Error run(ffi::ThreadPool pool, ffi::RemainingArgs arguments, ffi::RemainingRets results) {
  try {
    Call call(pool, arguments, results);
    Operation(call);
    return ffi::Error::Success();
  } catch (const std::exception& error) {
    return ffi::Error::Internal(error.what());
  }
}

template <void (*Operation)(Call&)>
XLA_FFI_Error* handle(XLA_FFI_CallFrame* frame) {
  static const auto* const handler =
      ffi::Ffi::Bind().Ctx<ffi::ThreadPool>().RemainingArgs().RemainingRets().To(&run<Operation>).release();
  return handler->Call(frame);
}

}  // namespace

struct Export {
  const char* name;
  XLA_FFI_Handler* handler;
};

}  // namespace msrap

#pragma GCC visibility push(default)
extern "C" {

// It ends with a null name.
const msrap::Export* msrap_operations() {
  using namespace msrap;
  static constexpr Export kExports[] = {
      {"score_options", handle<score_tables<SingleTypeSpace>>},
      {"score_compositions", handle<score_tables<MixedSpace>>},
      {"score_mixtures", handle<score_mixtures>},
      {"mixture_tails", handle<mixture_tails>},
      {"joined_tails", handle<joined_tails>},
      {"draw_mixtures", handle<draw_mixtures>},
      {"generation_keys", handle<generation_keys>},
      {"uniform_genes", handle<uniform_genes>},
      {"decode_options", handle<decode_options>},
      {"decode_compositions", handle<copy_compositions>},
      {"encode_options", handle<encode_options>},
      {"encode_compositions", handle<copy_compositions>},
      {"offspring", handle<offspring>},
      {"survivors_2", handle<survivors<2>>},
      {"survivors_3", handle<survivors<3>>},
      {nullptr, nullptr},
  };
  return static_cast<const Export*>(kExports);
}

// The hash of the sources that this was built from.
const char* msrap_sources() { return MSRAP_SOURCES; }

bool msrap_has_avx2() {
#ifdef __x86_64__
  return __builtin_cpu_supports("avx2") != 0;
#else
  return false;
#endif
}

}  // extern "C"
#pragma GCC visibility pop
