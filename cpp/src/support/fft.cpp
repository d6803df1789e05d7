#include "support/fft.hpp"

#include <pthread.h>

#include <algorithm>
#include <climits>
#include <list>
#include <mutex>

#include "support/memory.hpp"
#include "support/text.hpp"

// The pyFFTW wheel has no header, so the few functions in use are declared here.
#define BOCHNER_FFTW_API(T, prefix)                                    \
  extern "C" {                                                         \
  void* prefix##plan_dft_1d(int, void*, void*, int, unsigned);         \
  void* prefix##plan_dft_c2r_1d(int, void*, void*, unsigned);          \
  void* prefix##plan_dft_r2c_1d(int, void*, void*, unsigned);          \
  void prefix##execute_dft(void*, void*, void*);                       \
  void prefix##execute_dft_c2r(void*, void*, void*);                   \
  void prefix##execute_dft_r2c(void*, void*, void*);                   \
  void prefix##destroy_plan(void*);                                    \
  }                                                                    \
  template <>                                                          \
  struct Fftw<T> {                                                     \
    static constexpr auto plan = prefix##plan_dft_1d;                  \
    static constexpr auto plan_to_real = prefix##plan_dft_c2r_1d;      \
    static constexpr auto plan_from_real = prefix##plan_dft_r2c_1d;    \
    static constexpr auto execute = prefix##execute_dft;               \
    static constexpr auto execute_to_real = prefix##execute_dft_c2r;   \
    static constexpr auto execute_from_real = prefix##execute_dft_r2c; \
    static constexpr auto destroy = prefix##destroy_plan;              \
  };

namespace bochner {

template <class T>
struct Fftw;
BOCHNER_FFTW_API(double, fftw_)
BOCHNER_FFTW_API(float, fftwf_)

namespace {

// FFTW_ESTIMATE | FFTW_DESTROY_INPUT: measured plans would make the bits vary between runs.
constexpr unsigned plan_flags = 64U | 1U;
// Twiddle tables of this many points in all, about 70 MB, stay cached.
constexpr std::size_t cached_points = std::size_t{1} << 22U;
constexpr std::size_t cached_plans = 128;

// Only FFTW's execute functions are thread-safe. The lock is held across fork.
std::mutex planner;
[[maybe_unused]] const int fork_handler =
    pthread_atfork([] { planner.lock(); }, [] { planner.unlock(); }, [] { planner.unlock(); });

template <class T>
void* make_plan(typename Fft<T>::Kind kind, std::size_t size) {
  using Kind = typename Fft<T>::Kind;
  require(size <= INT_MAX, "a Fourier transform of ", size, " points along one axis is too long");
  // FFTW aborts when it cannot allocate its tables.
  require_memory(4.0 * sizeof(std::complex<T>) * static_cast<double>(size), "a Fourier transform",
                 "use a shorter grid");
  const Buffer<std::complex<T>> in(size), out(size);
  const int n = static_cast<int>(size);
  if (kind == Kind::to_real) return Fftw<T>::plan_to_real(n, in.data(), out.data(), plan_flags);
  if (kind == Kind::from_real) return Fftw<T>::plan_from_real(n, in.data(), out.data(), plan_flags);
  return Fftw<T>::plan(n, in.data(), out.data(), kind == Kind::forward ? -1 : 1, plan_flags);
}

struct Entry {
  std::size_t precision;
  int kind;
  std::size_t size;
  std::shared_ptr<void> plan;
};

/// Never destroyed: other threads may still be planning when the process exits.
std::list<Entry>& recent_plans() {
  static auto& plans = *new std::list<Entry>;
  return plans;
}

template <class T>
std::shared_ptr<void> cached_plan(typename Fft<T>::Kind kind, std::size_t size) {
  std::list<Entry>& recent = recent_plans();
  std::list<Entry> evicted;  // outlives the lock, which destroying a plan takes again
  const std::scoped_lock lock(planner);
  const auto found = std::find_if(recent.begin(), recent.end(), [&](const Entry& entry) {
    return entry.precision == sizeof(T) && entry.kind == static_cast<int>(kind) &&
           entry.size == size;
  });
  if (found != recent.end()) {
    recent.splice(recent.begin(), recent, found);
    return found->plan;
  }
  const auto destroy = [](void* plan) {
    const std::scoped_lock again(planner);
    Fftw<T>::destroy(plan);
  };
  recent.push_front({sizeof(T), static_cast<int>(kind), size, {make_plan<T>(kind, size), destroy}});
  auto end = std::next(recent.begin());
  for (std::size_t points = 0, plans = 1; end != recent.end(); ++end) {
    points += end->size;
    if (points > cached_points || ++plans > cached_plans) break;
  }
  evicted.splice(evicted.begin(), recent, end, recent.end());
  return recent.front().plan;
}

}  // namespace

void forget_plans() {
  std::list<Entry> evicted;
  const std::scoped_lock lock(planner);
  evicted.swap(recent_plans());
}

std::size_t fast_size(std::size_t least) {
  if (least <= 8) return std::max<std::size_t>(least, 1);
  // Estimated plans are slow with factors of 3, more so with 9, and with few factors of 2.
  const auto cost = [](std::size_t n) {
    return static_cast<double>(n) *
           (1 + (n % 3 == 0 ? 0.03 : 0) + (n % 9 == 0 ? 0.06 : 0) + (n % 8 != 0 ? 0.05 : 0));
  };
  std::size_t best = 0;
  for (const std::size_t small : {2, 6, 14, 18, 42, 54}) {
    for (std::size_t fives = small; fives <= 2 * least; fives *= 5) {
      std::size_t n = fives;
      while (n < least) n *= 2;
      if (best == 0 || cost(n) < cost(best)) best = n;
    }
  }
  return best;
}

template <class T>
Fft<T>::Fft(Kind kind, std::size_t size) : plan_(cached_plan<T>(kind, size)) {}

template <class T>
void Fft<T>::operator()(Complex* in, Complex* out) const {
  Fftw<T>::execute(plan_.get(), in, out);
}

template <class T>
void Fft<T>::operator()(Complex* in, T* out) const {
  Fftw<T>::execute_to_real(plan_.get(), in, out);
}

template <class T>
void Fft<T>::operator()(T* in, Complex* out) const {
  Fftw<T>::execute_from_real(plan_.get(), in, out);
}

template class Fft<double>;
template class Fft<float>;

}  // namespace bochner
