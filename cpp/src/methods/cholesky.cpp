#include "bochner/methods.hpp"
#include "methods/engine.hpp"
#include "models/matrix.hpp"
#include "simd/product.hpp"
#include "simd/stencil.hpp"
#include "support/cholesky_factor.hpp"
#include "support/memory.hpp"
#include "support/sites.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// A semidefinite matrix gets a trace of jitter. Pivoting would need none, but on a grid its ties
/// would make the whole field depend on rounding.
class CholeskyEngine : public Engine {
 public:
  CholeskyEngine(const Model& model, const Domain& domain, const Context& context)
      : Engine(model, domain),
        sites_(affordable_sites(domain, context)),
        pinned_(model.order() == 0 ? 1 : 0) {
    noise_size = sites_.locations.size();
    const std::size_t size = noise_size - pinned_;
    stride_ = round_up(size, 16) + 8;
    factor_ = Buffer<double>(size * stride_);
    report.method = "cholesky";
    for (const double jitter : {0.0, 1e-12, 1e-11, 4e-11}) {
      const double largest = fill(model, jitter, context.part(0, 0.1));
      if (!factor_in_place(factor_.data(), size, stride_, 1e-13 * largest, context.part(0.1, 1)))
        continue;
      for (std::size_t i = 0; i < size; ++i) std::fill_n(&factor_[i * stride_], i, 0.0);
      // The backward error bound of the factorisation. A pinned variogram collects four entries.
      const double rounding = real(size + 1) * 0x1p-53;
      report.covariance_error = pinned_ > 0 ? 2 * jitter + 4 * rounding : jitter + rounding;
      if (jitter > 0) report.details["jitter"] = jitter;
      return;
    }
    reject_indefinite(domain.dim());
  }

  void realize(const Noise& noise, const Window& window, Output out,
               const Context& context) const override {
    realize_many(noise, 1, window, out, context);
  }

  void realize_many(const Noise& first, std::size_t count, const Window& /*window*/, Output out,
                    const Context& context) const override {
    constexpr std::size_t batch = 64, columns = 192;
    const std::size_t batches = ceil_div(count, batch), size = noise_size - pinned_;
    const bool side_by_side = size < 4 * columns;
    const Context outer = side_by_side ? context : context.with_threads(1);
    outer.for_blocks(count, batch, [&](std::size_t done, std::size_t rows, int) {
      std::vector<double> normals(rows * noise_size), fields(rows * noise_size);
      for (std::size_t r = 0; r < rows; ++r)
        first.advanced(done + r).normals(0, noise_size, &normals[r * noise_size]);
      const Context inner =
          (side_by_side ? context.with_threads(1) : context).step(done / batch, batches);
      inner.for_blocks(size, columns, [&](std::size_t j, std::size_t width, int) {
        simd::product().add({rows, width, j + width, normals.data(), noise_size, &factor_[j],
                             stride_, &fields[pinned_ + j], noise_size});
      });
      for (std::size_t r = 0; r < rows; ++r) {
        out.advanced((done + r) * domain.size()).gather(&fields[r * noise_size], sites_.index);
      }
    });
  }

  void adjoint(const double* values, double* noise, const Context& context) const override {
    std::vector<double> distinct(noise_size);
    for (std::size_t i = 0; i < domain.size(); ++i) distinct[sites_.index[i]] += values[i];
    const std::size_t size = noise_size - pinned_;
    noise[noise_size - 1] = 0;
    context.for_blocks(size, 128, [&](std::size_t first, std::size_t count, int) {
      for (std::size_t i = first; i < first + count; ++i)
        noise[i] = simd::stencil().dot(&factor_[i * stride_ + i], 0, &distinct[pinned_ + i], 0, 1,
                                       size - i);
    });
  }

 private:
  static DistinctSites affordable_sites(const Domain& domain, const Context& context) {
    require_memory(sizeof(double) * real(domain.size()) * real(domain.size()),
                   text("a Cholesky factor for ", domain.size(), " sites"),
                   "use the spectral method, or circulant embedding on a grid");
    return {domain, context.part(0, 0)};
  }

  /// Writes the upper triangle and returns its largest entry. An intrinsic field is pinned to 0 at
  /// the first site, which leaves the covariance of the increments from there.
  double fill(const Model& model, double jitter, const Context& context) {
    const std::span<const Vector> sites = std::span(sites_.locations).subspan(pinned_);
    const double at_zero = model.covariance({});
    std::vector<double> to_first(sites.size());
    covariance_row(model, domain.dim(), sites_.locations[0], sites, to_first.data());
    context.for_blocks(sites.size(), 32, [&](std::size_t from, std::size_t count, int) {
      for (std::size_t i = from; i < from + count; ++i) {
        double* row = &factor_[i * stride_];
        std::fill_n(row, stride_, 0.0);
        covariance_row(model, domain.dim(), sites[i], sites.subspan(i), row + i);
        for (std::size_t j = i; pinned_ > 0 && j < sites.size(); ++j)
          row[j] += at_zero - to_first[i] - to_first[j];
      }
    });
    double largest = 0;
    for (std::size_t i = 0; i < sites.size(); ++i)
      largest = std::max(largest, factor_[i * stride_ + i]);
    for (std::size_t i = 0; i < sites.size(); ++i) factor_[i * stride_ + i] += jitter * largest;
    return largest;
  }

  DistinctSites sites_;
  std::size_t pinned_, stride_ = 0;
  Buffer<double> factor_;
};

}  // namespace

Simulator cholesky(const Model& model, const Domain& domain, const Execution& execution) {
  return Simulator(std::make_shared<CholeskyEngine>(model, domain, Context(execution)));
}

}  // namespace bochner
