#include "methods/circulant/embedding.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <numeric>

#include "methods/lattice/gauge.hpp"
#include "simd/arrays.hpp"
#include "support/synthesis.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// Errors below this fraction of the variance are the transform's rounding.
constexpr double round_off = 2e-13;

/// The covariance that clipped eigenvalues produce.
TorusArray produced_row(const TorusArray& amplitudes, const Context& context) {
  TorusArray row(amplitudes.torus(), amplitudes.even());
  row.for_lines(context.part(0, 0), [&](std::size_t number, std::size_t, std::size_t, int) {
    const double* from = amplitudes.line(number);
    std::transform(from, from + row.extent()[0], row.line(number),
                   [](double a) { return 2 * a * a; });
  });
  row.transform(context);
  return row;
}

/// Sublattices of a torus, smallest first. Their matrices are submatrices of its own, so they
/// need no more clipping than it does. Thin ones see the short waves, and square ones the long.
std::vector<Shape> sublattices(const Shape& torus) {
  const double dim =
      static_cast<double>(std::ranges::count_if(torus, [](std::size_t n) { return n > 1; }));
  std::vector<Shape> found;
  const auto add = [&](double side, int fine_axis, double fine_side) {
    Shape coarse = torus;
    for (int k = 0; k < 3; ++k) {
      auto size =
          static_cast<std::size_t>(std::min(real(torus[k]), k == fine_axis ? fine_side : side));
      while (torus[k] % size != 0) --size;
      coarse[k] = size;
    }
    if (8 * real_volume(coarse) <= real_volume(torus) && std::ranges::count(found, coarse) == 0)
      found.push_back(coarse);
  };
  for (const double nodes : {0x1p12, 0x1p16, 0x1p21}) {
    add(std::pow(nodes, 1 / dim), -1, 0);
    for (int k = 0; k < 3 && dim > 1; ++k) {
      if (torus[k] > 1)
        add(std::pow(std::max(1.0, nodes / real(torus[k])), 1 / (dim - 1)), k, nodes * 8);
    }
  }
  return found;
}

/// The first sublattice on which the candidate already fails.
std::optional<Clipping> coarse_failure(const Candidate& candidate, double allowed,
                                       const Context& context) {
  if (candidate.certain || real_volume(candidate.torus) < 0x1p16) return std::nullopt;
  for (const Shape& coarse : sublattices(candidate.torus)) {
    LatticeModel function = candidate.function;
    for (LatticeTerm& term : function.terms) {
      for (int k = 0; k < 3; ++k) {
        for (double& entry : term.step[k]) entry *= real(candidate.torus[k]) / real(coarse[k]);
      }
    }
    TorusArray values = function.first_row(coarse, candidate.periodic, context);
    values.transform(context);
    if (const Clipping clipping = to_amplitudes(values, context); clipping.added > allowed)
      return clipping;
  }
  return std::nullopt;
}

double bytes_needed(const Candidate& candidate, const Shape& nodes) {
  const Shape& torus = candidate.torus;
  if (real_volume(torus) > 1e15 || std::ranges::max(torus) > 2'000'000'000)
    return 16 * real_volume(torus);
  const bool even = candidate.function.even();
  const double stored = TorusArray::bytes(torus, even);
  return stored + std::max(stored + TorusArray::transform_bytes(torus, even),
                           Synthesis<double>{torus, nodes}.work_bytes());
}

std::string describe(const Candidate& candidate, const Squeezed& axes, int dim) {
  const Shape torus = unsqueezed(candidate.torus, axes);
  std::string words = candidate.name();
  if (candidate.cutoff() > 0) words += text(std::setprecision(4), ", r = ", candidate.cutoff());
  for (int k = 0; k < dim; ++k) words += text(k == 0 ? ", torus " : " x ", torus[k]);
  return words + ": ";
}

}  // namespace

Clipping to_amplitudes(TorusArray& eigenvalues, const Context& context) {
  const double nodes = real_volume(eigenvalues.torus());
  const std::size_t size = eigenvalues.extent()[0];
  std::vector<double> negative(eigenvalues.lines()), least(eigenvalues.lines(), infinity);
  eigenvalues.for_lines(context, [&](std::size_t number, std::size_t j1, std::size_t j2, int) {
    double* line = eigenvalues.line(number);
    double once = 0;
    if (eigenvalues.even()) {
      once = std::min(line[0], 0.0) + (size > 1 && eigenvalues.multiplicity(0, size - 1) == 1
                                           ? std::min(line[size - 1], 0.0)
                                           : 0);
    }
    const double sum = simd::arrays().clipped_root(line, 0.5 / nodes, size, line, &least[number]);
    negative[number] = (eigenvalues.even() ? 2 * sum - once : sum) *
                       eigenvalues.multiplicity(1, j1) * eigenvalues.multiplicity(2, j2);
  });
  return {std::ranges::min(least),
          std::abs(std::accumulate(negative.begin(), negative.end(), 0.0)) / nodes};
}

FoundEmbedding find_embedding(const LatticeModel& model, const Squeezed& axes, int dim,
                              const CirculantOptions& options, const Context& context) {
  const double max_memory = options.max_memory.value_or(memory_limit() / 4);
  const double tolerance = std::max(options.tolerance, round_off);
  std::vector<std::string> tried, notes, too_large;
  for (const Candidate& candidate : candidates(model, axes.shape, options, notes)) {
    const auto fail = [&](const auto&... why) {
      tried.push_back(text(describe(candidate, axes, dim), std::setprecision(3), why...));
    };
    const double bytes = bytes_needed(candidate, axes.shape);
    if (bytes > max_memory || real_volume(candidate.torus) > options.max_torus) {
      if (std::ranges::count(too_large, candidate.name()) > 0) continue;
      too_large.push_back(candidate.name());
      notes.push_back(text(describe(candidate, axes, dim), "needs ", format_bytes(bytes),
                           bytes > max_memory ? ", over max_memory of " + format_bytes(max_memory)
                                              : ", not worth trying"));
      continue;
    }
    const bool variogram = candidate.embedding == Embedding::intrinsic;
    const Gauge gauge(model, axes.shape, variogram);
    if (const auto coarse =
            coarse_failure(candidate, tolerance * gauge.unit(), context.part(0, 0))) {
      fail("smallest eigenvalue ", coarse->smallest, " on a sublattice");
      continue;
    }
    const std::vector<Vector> slopes = candidate.function.slopes();
    TorusArray values =
        candidate.function.first_row(candidate.torus, candidate.periodic, context.part(0, 0.3));
    const double wrapped = gauge.error(values, slopes, !candidate.periodic, context.part(0.3, 0.4));
    values.transform(context.part(0.4, 0.9));
    const Clipping clipping = to_amplitudes(values, context.part(0.9, 1));
    const double clipped = clipping.added / gauge.unit();
    double error = wrapped + (variogram ? 2 : 1) * clipped;
    // Where both errors matter, or on variograms, the sum only bounds the truth.
    if (clipped > round_off && clipped <= tolerance && (variogram || wrapped > round_off)) {
      error =
          gauge.error(produced_row(values, context.part(1, 1)), slopes, false, context.part(1, 1));
    }
    if (error <= tolerance) return {candidate, std::move(values), error, clipping.smallest, tried};
    fail("smallest eigenvalue ", clipping.smallest, ", error ", error);
  }
  std::string message =
      text("no circulant embedding of this model on this grid has an error of at most ",
           options.tolerance, ". Tried:");
  const bool nothing_fits = tried.empty() && !too_large.empty();
  tried.insert(tried.end(), notes.begin(), notes.end());
  for (const std::string& line : tried) message += "\n  " + line;
  const bool may_be_intrinsic = options.stationary && options.embedding == Embedding::automatic;
  throw EmbeddingError(
      text(message, "\nYou can raise max_memory or tolerance, add a small nugget, ",
           may_be_intrinsic ? "allow stationary=False if the variogram is all you need, " : "",
           "or use the spectral method."),
      nothing_fits, tried);
}

Shape unsqueezed(const Shape& torus, const Squeezed& axes) {
  Shape result{1, 1, 1};
  for (int k = 0; k < 3; ++k) {
    if (axes.axis[k] >= 0) result[axes.axis[k]] = torus[k];
  }
  return result;
}

void embedding_spectrum(const Model& model, const Domain& torus, double* out,
                        const Context& context) {
  model.require_valid(torus.dim());
  require(model.order() < 0, "an intrinsic model has no covariance to embed");
  const Squeezed axes(torus.shape());
  const Shape& shape = axes.shape;
  TorusArray values =
      LatticeModel(model, torus, axes).first_row(shape, false, context.part(0, 0.3));
  values.transform(context.part(0.3, 0.8));
  const Scratch<double> line(context.threads(), shape[0]);
  const std::size_t lines = shape[1] * shape[2];
  context.part(0.8, 1).for_blocks(lines, 64, [&](std::size_t first, std::size_t count, int worker) {
    for (std::size_t n = first; n < first + count; ++n) {
      values.read(0, static_cast<std::ptrdiff_t>(n / shape[2]),
                  static_cast<std::ptrdiff_t>(n % shape[2]), shape[0], line[worker]);
      for (std::size_t j = 0; j < shape[0]; ++j) out[j * lines + n] = line[worker][j];
    }
  });
}

}  // namespace bochner
