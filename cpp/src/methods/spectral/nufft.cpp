#include "methods/spectral/nufft.hpp"

#include <bit>
#include <cmath>
#include <numbers>

#include "simd/arrays.hpp"
#include "support/fft.hpp"
#include "support/synthesis.hpp"
#include "support/table.hpp"

namespace bochner {
namespace {

using std::numbers::pi;
using Complex = std::complex<double>;

/// The Kaiser-Bessel window, whose Fourier transform has a closed form.
template <class Weights>
struct KaiserBessel {
  static constexpr double width = Weights::width;
  double oversampling, beta;
  Weights weights{};

  explicit KaiserBessel(double oversampling)
      : oversampling(oversampling),
        beta(pi * std::sqrt(std::pow(width * (1 - 0.5 / oversampling), 2) - 0.8)) {
    for (std::size_t cell = 0; cell < Weights::width; ++cell) {
      std::array<double, Weights::terms> polynomial{};
      fit_polynomial(
          [&](double offset) { return value((2 * real(cell) + 1 + offset) / width - 1); },
          polynomial);
      for (std::size_t p = 0; p < polynomial.size(); ++p)
        weights.coefficients[p][cell] = polynomial[p];
    }
  }

  [[nodiscard]] double value(double z) const {
    const double quarter = beta * beta * (1 - z * z) / 4;
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-17 * sum; ++k) sum += term *= quarter / (k * k);
    return sum * std::exp(-beta);
  }

  /// Divides `values` by the transform at frequencies in turns for each cell. Within the band,
  /// sinh(s) is exp(s) / 2 to 1e-15.
  void deconvolve(const double* frequencies, std::size_t count, double* values) const {
    std::array<double, 512> root, growth;
    for (std::size_t first = 0; first < count; first += root.size()) {
      const std::size_t size = std::min(root.size(), count - first);
      for (std::size_t i = 0; i < size; ++i) {
        root[i] = std::sqrt(beta * beta - std::pow(pi * width * frequencies[first + i], 2));
        growth[i] = root[i] - beta;
      }
      simd::arrays().exp_negative(growth.data(), size, growth.data());
      for (std::size_t i = 0; i < size; ++i) values[first + i] *= 2 / width * root[i] * growth[i];
    }
  }
};

constexpr double spreading_oversampling = 1.4, interpolation_oversampling = 2.1;
constexpr double interpolation_band = 0.5 / interpolation_oversampling;
constexpr std::size_t spread_width = simd::SpreadingWeights::width;

const KaiserBessel<simd::SpreadingWeights>& spreading_window() {
  static const KaiserBessel<simd::SpreadingWeights> window(spreading_oversampling);
  return window;
}

const KaiserBessel<simd::InterpolationWeights>& interpolation_window() {
  static const KaiserBessel<simd::InterpolationWeights> window(interpolation_oversampling);
  return window;
}

double oversampled(double nodes) {
  return nodes > 1 ? std::max(spreading_oversampling * (nodes + 1), 2.0 * spread_width + 4) : 1;
}

/// The cells of a period that the windows of frequencies up to `band` can reach.
double reached(double period, double band) {
  return std::min(
      period, std::max(2 * std::ceil(band * period) + spread_width + 4, 2.0 * spread_width + 4));
}

/// Half of the band of the oversampled spectrum, with margins that catch the windows which overhang
/// it.
class HalfSpectrum {
 public:
  static constexpr std::size_t margin = spread_width / 2;

  HalfSpectrum(const Shape& size, const Shape& period)
      : size_(size),
        period_(period),
        margin2_(size[2] > 1 ? margin : 0),
        planes_(size[2] / 2 + 1 + 2 * margin2_),
        pitch_(round_up(size[0] + 2 * margin + 1, 4)) {}

  [[nodiscard]] std::size_t bytes() const { return sizeof(Complex) * planes_ * size_[1] * pitch_; }

  void spread(const Waves& waves, std::byte* storage, const Context& context) {
    cells_ = reinterpret_cast<Complex*>(storage);
    context.part(0, 0).for_blocks(bytes(), 1U << 20U,
                                  [&](std::size_t first, std::size_t count, int) {
                                    std::fill_n(storage + first, count, std::byte{});
                                  });
    // Each cell gets its waves in order whoever owns it, so the bits do not depend on the threads.
    const unsigned useful = waves.size() < 256 ? 1 : 1U << (waves.dim - 1U);
    const std::size_t owners = std::bit_floor(std::min<unsigned>(context.threads(), useful));
    context.for_each(owners, [&](std::size_t owner, int) {
      for (std::size_t first = 0; first < waves.size(); first += block) {
        context.checkpoint(real(first) / real(waves.size()));
        spread_block(waves, first, std::min(block, waves.size() - first), owner, owners);
      }
    });
  }

  /// A column as `Synthesis` wants it: the planes beyond the half come back as conjugates.
  void column(std::size_t k1, std::size_t k2, Complex* out) const {
    const std::size_t size = size_[0], half = size_[2] / 2;
    const double weight = k2 == 0 || k2 == half ? 1 : 0.5;
    const Complex* own = stored(k1, k2 + margin2_);
    for (std::size_t k = 0; k < size; ++k) out[k] = weight * own[k + margin];
    for (std::size_t k = 0; k <= margin; ++k) out[k] += weight * own[size + margin + k];
    for (std::size_t k = 0; k < margin; ++k) out[size - margin + k] += weight * own[k];
    if (weight == 1 || (k2 > margin && k2 + margin < half)) return;
    const Complex* mirror =
        stored((size_[1] - k1) % size_[1], k2 <= margin ? margin - k2 : size_[2] - k2 + margin);
    for (std::size_t k = 0; k <= size + 2 * margin; ++k)
      out[(2 * size + margin - k) % size] += 0.5 * std::conj(mirror[k]);
  }

 private:
  static constexpr std::size_t block = 512;

  [[nodiscard]] const Complex* stored(std::size_t k1, std::size_t plane) const {
    return cells_ + (plane * size_[1] + k1) * pitch_;
  }

  void spread_block(const Waves& waves, std::size_t first, std::size_t count, std::size_t owner,
                    std::size_t owners) const {
    Coordinates<block> position;
    std::array<double, block> sign, cosine, sine;
    simd::waves().cos_sin(&waves.phase[first], count, cosine.data(), sine.data());
    // A wave equals its opposite, so all can lie in the stored half.
    for (std::size_t i = 0; i < count; ++i) {
      sign[i] = std::copysign(1.0, waves.frequency[waves.dim - 1][first + i]);
      cosine[i] *= waves.amplitude[first + i];
      sine[i] *= waves.amplitude[first + i] * sign[i];
    }
    simd::Spreading job{
        count,      {},       cosine.data(), sine.data(), reinterpret_cast<double*>(cells_),
        2 * pitch_, size_[1], owner,         owners};
    for (int k = 0, axis = 0; k < 3; ++k) {
      if (size_[k] == 1) continue;
      const double* frequency = &waves.frequency[axis++][first];
      const double period = real(period_[k]), size = real(size_[k]), shift = k == 1 ? size : margin;
      for (std::size_t i = 0; i < count; ++i) {
        const double cell = sign[i] * frequency[i] * period;
        position.axis[k][i] = cell + shift + (k == 0 && cell < 0 ? size : 0);
      }
      job.position[k] = position.axis[k].data();
    }
    simd::spreading().spread(spreading_window().weights, job);
  }

  Shape size_, period_;
  std::size_t margin2_, planes_, pitch_;
  Complex* cells_ = nullptr;
};

}  // namespace

LatticeSum::LatticeSum(const Waves& waves, const Shape& nodes, double band,
                       const Workspace& workspace, const Context& context) {
  Synthesis<double> synthesis{{1, 1, 1}, Squeezed(nodes).shape};
  const Shape& keep = synthesis.keep;
  std::array<std::vector<double>, 3> correction;
  for (int k = 0; k < 3; ++k) {
    correction[k].assign(keep[k], 1);
    if (keep[k] == 1) continue;
    const std::size_t size = fast_size(
                          static_cast<std::size_t>(std::ceil(oversampled(real(keep[k]))))),
                      centre = keep[k] / 2;
    synthesis.size[k] = size;
    synthesis.band[k] = static_cast<std::size_t>(reached(real(size), band));
    synthesis.first[k] = size - centre;
    std::vector<double> offsets(keep[k]);
    for (std::size_t i = 0; i < keep[k]; ++i) offsets[i] = (real(i) - real(centre)) / real(size);
    spreading_window().deconvolve(offsets.data(), keep[k], correction[k].data());
  }
  // The spectrum is done with before the values take its place.
  HalfSpectrum spectrum(synthesis.band, synthesis.size);
  const std::size_t shared = std::max(spectrum.bytes(), sizeof(double) * round_up(volume(keep), 8));
  storage_ = workspace.borrow(shared + static_cast<std::size_t>(synthesis.work_bytes()));
  spectrum.spread(waves, storage_->data(), context.part(0, 0.3));
  const auto source = [&](std::size_t k1, std::size_t k2, Complex* column, int) {
    spectrum.column(k1, k2, column);
  };
  const auto sink = [&](std::size_t offset, const double* from, std::size_t count) {
    const Shape at = unravel(offset, keep);
    const bool line = waves.dim == 1;
    const double factor = line ? 1 : correction[0][at[0]] * correction[1][at[1]];
    const double* along = line ? &correction[0][at[0]] : &correction[2][at[2]];
    double* to = values() + offset;
    for (std::size_t i = 0; i < count; ++i) to[i] = from[i] * factor * along[i];
  };
  synthesis.run(source, sink, storage_->data() + shared, context.part(0.3, 1));
}

LatticeSum::Price LatticeSum::price(const Vector& nodes, double band, double waves) {
  const auto dim = std::ranges::count_if(nodes, [](double n) { return n > 1; });
  double cells = 1, spectrum = 1;
  for (const double side : nodes) {
    cells *= oversampled(side);
    spectrum *= reached(oversampled(side), band);
  }
  const double fixed = cost::transform + cost::spreading[dim] * waves;
  // A line is transformed as complex values, and outside the cache.
  if (dim == 1) return {fixed + 4 * cost::fourier_node * cells, 9 * sizeof(double) * cells};
  const double values = nodes[0] * nodes[1] * nodes[2],
               work = spectrum * nodes[0] / reached(oversampled(nodes[0]), band);
  return {fixed + cost::fourier_node * (1.3 * values + 0.5 * work),
          1.15 * sizeof(double) * (std::max(spectrum, values) + work)};
}

LatticeSum::Price BoxSum::price(int dim, const Vector& band, const Vector& radius, double waves) {
  return LatticeSum::price(lattice(dim, band, radius), interpolation_band, waves);
}

Vector BoxSum::lattice(int dim, const Vector& band, const Vector& radius) {
  Vector nodes{1, 1, 1};
  for (int k = 0; k < dim; ++k) {
    nodes[k] = 2 * std::ceil(2 * interpolation_oversampling * band[k] * radius[k]) +
               simd::InterpolationWeights::width + 4;
  }
  return nodes;
}

BoxSum::BoxSum(Waves waves, const Vector& radius, const Workspace& workspace,
               const Context& context) {
  Vector band{};
  for (int k = 0; k < waves.dim; ++k) {
    band[k] = 1e-200;
    for (const double frequency : waves.frequency[k])
      band[k] = std::max(band[k], std::abs(frequency));
  }
  const Vector sides = lattice(waves.dim, band, radius);
  Shape nodes{1, 1, 1};
  std::size_t stride = 1;
  for (int k = waves.dim - 1; k >= 0; --k) {
    nodes[k] = static_cast<std::size_t>(sides[k]);
    job_.stride[k] = std::exchange(stride, stride * nodes[k]);
    job_.centre[k] = sides[k] / 2;
    job_.cells_per_unit[k] = 2 * interpolation_oversampling * band[k];
    for (double& frequency : waves.frequency[k]) frequency /= job_.cells_per_unit[k];
    interpolation_window().deconvolve(waves.frequency[k].data(), waves.size(),
                                      waves.amplitude.data());
  }
  job_.dim = waves.dim;
  job_.grid = lattice_.emplace(waves, nodes, interpolation_band, workspace, context).values();
}

void BoxSum::evaluate(const double* const* x, std::size_t count, double* out) const {
  simd::spreading().interpolate(interpolation_window().weights, job_, x, count, out);
}

}  // namespace bochner
