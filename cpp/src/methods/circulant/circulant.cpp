#include <numbers>

#include "methods/circulant/embedding.hpp"
#include "methods/engine.hpp"
#include "simd/arrays.hpp"
#include "support/synthesis.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

class CirculantEngine : public Engine {
 public:
  CirculantEngine(const Model& model, const Domain& grid, const CirculantOptions& options,
                  const Context& context)
      : Engine(model, grid),
        axes_(grid.shape()),
        found_(
            find_embedding(LatticeModel(model, grid, axes_), axes_, grid.dim(), options, context)),
        slopes_(found_.candidate.function.slopes()),
        pinned_(model.order() == 0) {
    const Candidate& candidate = found_.candidate;
    const Shape& torus = candidate.torus;
    noise_size = 2 * torus[0] * torus[1] * (torus[2] / 2 + 1) + slopes_.size();
    report.method = "circulant";
    report.stationary = candidate.embedding != Embedding::intrinsic;
    report.covariance_error = found_.error;
    report.details = {{"embedding", candidate.name()},
                      {"torus", listed(unsqueezed(torus, axes_), grid.dim())},
                      {"smallest_eigenvalue", found_.smallest_eigenvalue}};
    if (candidate.cutoff() > 0) report.details["cutoff"] = candidate.cutoff();
    if (!found_.tried.empty()) report.details["tried"] = found_.tried;
  }

  void realize(const Noise& noise, const Window& /*window*/, Output out,
               const Context& context) const override {
    out.visit([&](auto* field) {
      synthesize(noise, field, context);
      if (pinned_ || !slopes_.empty()) add_plane(noise, field, context.part(1, 1));
    });
  }

  void adjoint(const double* values, double* noise, const Context& context) const override {
    const Shape &torus = found_.candidate.torus, &nodes = axes_.shape;
    std::vector<double> balanced;
    if (pinned_ || !slopes_.empty()) {
      Vector moment{};
      double total = 0;
      for (std::size_t i = 0; i < domain.size(); ++i) {
        const Shape at = unravel(i, nodes);
        for (int k = 0; k < 3; ++k)
          moment[k] += values[i] * (real(at[k]) - (pinned_ ? 0 : real(nodes[k] - 1) / 2));
        total += values[i];
      }
      for (std::size_t i = 0; i < slopes_.size(); ++i)
        noise[noise_size - slopes_.size() + i] = dot(slopes_[i], moment);
      if (pinned_) {
        balanced.assign(values, values + domain.size());
        balanced[0] -= total;
        values = balanced.data();
      }
    }
    const auto sink = [&](std::size_t k1, std::size_t k2, const std::complex<double>* column) {
      std::array<double, 768> amplitudes;
      const double factor =
          Synthesis<double>{torus, nodes}.self_conjugate(k2) ? std::numbers::sqrt2 : 2;
      for (std::size_t k0 = 0; k0 < torus[0]; k0 += amplitudes.size()) {
        const std::size_t count = std::min(amplitudes.size(), torus[0] - k0);
        found_.amplitudes.read(signed_size(k0), signed_size(k1), signed_size(k2), count,
                               amplitudes.data());
        simd::arrays().scale_pairs(reinterpret_cast<const double*>(column + k0), amplitudes.data(),
                                   factor, count,
                                   noise + 2 * ((k2 * torus[1] + k1) * torus[0] + k0));
      }
    };
    analyze(torus, nodes, values, sink, context);
  }

 private:
  template <class T>
  void synthesize(const Noise& noise, T* field, const Context& context) const {
    const Shape& torus = found_.candidate.torus;
    const Synthesis<T> synthesis{torus, axes_.shape};
    const std::size_t size = torus[0];
    const auto source = [&](std::size_t k1, std::size_t k2, std::complex<T>* column, int) {
      constexpr std::size_t block = 768;  // stays in the first-level cache
      std::array<double, block> amplitudes;
      std::array<double, 2 * block> normals;
      const double factor = synthesis.self_conjugate(k2) ? std::numbers::sqrt2 : 1;
      for (std::size_t k0 = 0; k0 < size; k0 += block) {
        const std::size_t count = std::min(block, size - k0);
        noise.normals(2 * ((k2 * torus[1] + k1) * size + k0), 2 * count, normals.data());
        found_.amplitudes.read(static_cast<std::ptrdiff_t>(k0), static_cast<std::ptrdiff_t>(k1),
                               static_cast<std::ptrdiff_t>(k2), count, amplitudes.data());
        T* to = reinterpret_cast<T*>(column + k0);
        if constexpr (std::is_same_v<T, double>) {
          simd::arrays().scale_pairs(normals.data(), amplitudes.data(), factor, count, to);
        } else {
          simd::arrays().scale_pairs_to_float(normals.data(), amplitudes.data(), factor, count, to);
        }
      }
    };
    const auto sink = [&](std::size_t offset, const T* values, std::size_t count) {
      std::copy_n(values, count, field + offset);
    };
    const Workspace::Loan work =
        workspace_.borrow(static_cast<std::size_t>(synthesis.work_bytes()));
    synthesis.run(source, sink, work->data(), context);
  }

  /// Adds the random slope of an intrinsic embedding. An intrinsic model starts from 0 at the first
  /// node; a stationary one tilts about the middle, which adds the least variance.
  template <class T>
  void add_plane(const Noise& noise, T* field, const Context& context) const {
    const Shape& nodes = axes_.shape;
    std::vector<double> normals(slopes_.size());
    noise.normals(noise_size - slopes_.size(), slopes_.size(), normals.data());
    Vector slope{};
    for (std::size_t i = 0; i < slopes_.size(); ++i)
      slope = combine({slope, slopes_[i]}, {1, normals[i], 0});
    const double level =
        pinned_ ? -field[0]
                : -dot(slope, {real(nodes[0] - 1), real(nodes[1] - 1), real(nodes[2] - 1)}) / 2;
    context.for_blocks(nodes[0] * nodes[1], ceil_div(65536, nodes[2]),
                       [&](std::size_t first, std::size_t count, int) {
                         for (std::size_t row = first; row < first + count; ++row) {
                           const std::size_t i0 = row / nodes[1], i1 = row % nodes[1];
                           const double start = level + slope[0] * real(i0) + slope[1] * real(i1);
                           T* values = field + row * nodes[2];
                           for (int i = 0; i < static_cast<int>(nodes[2]); ++i)
                             values[i] = static_cast<T>(values[i] + start + slope[2] * i);
                         }
                       });
  }

  Squeezed axes_;
  FoundEmbedding found_;
  std::vector<Vector> slopes_;
  bool pinned_;
  Workspace workspace_;
};

}  // namespace

std::shared_ptr<const Engine> circulant_engine(const Model& model, const Domain& grid,
                                               const CirculantOptions& options,
                                               const Context& context) {
  return std::make_shared<CirculantEngine>(model, grid, options, context);
}

Simulator circulant(const Model& model, const Domain& grid, const CirculantOptions& options,
                    const Execution& execution) {
  require(
      grid.is_grid(),
      "circulant embedding needs a Grid: at scattered points use the Cholesky or the multiscale "
      "method");
  require(options.tolerance >= 0 && options.tolerance < 1,
          "tolerance must be at least 0 and below 1, got ", options.tolerance);
  require(options.max_memory.value_or(1) > 0, "max_memory must be a positive number of bytes");
  return Simulator(circulant_engine(model, grid, options, Context(execution)));
}

}  // namespace bochner
