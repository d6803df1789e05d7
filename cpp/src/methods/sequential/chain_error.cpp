#include "methods/sequential/chain_error.hpp"

#include <cmath>
#include <numbers>
#include <numeric>

#include "models/matrix.hpp"
#include "simd/product.hpp"

namespace bochner {
namespace {

/// All pairs then cost about as much as linking the chain.
constexpr std::size_t most_sites_for_all_pairs = 1200;

/// Columns of the covariance that a chain produces. With L its linear map, column j is L L' e_j.
class ProducedColumns {
 public:
  /// With `upper`, a column is only computed down to its own site. `chosen` must rise.
  template <std::size_t Lanes>
  static ProducedColumns of(const Chain& chain, std::span<const std::size_t> chosen, bool upper,
                            const Context& context) {
    const std::size_t sites = chain.sites().size();
    ProducedColumns columns(sites, round_up(chosen.size(), Lanes));
    for (std::size_t c = 0; c < chosen.size(); ++c) columns.at(chosen[c], c) = 1;
    context.for_blocks(chosen.size(), Lanes, [&](std::size_t first, std::size_t count, int) {
      chain.run_transposed<Lanes>({&columns.at(0, first), columns.stride_},
                                  chosen[first + count - 1] + 1, context);
    });
    if (chain.known() > 0) columns.correlate_known(chain, context);
    context.for_blocks(chosen.size(), Lanes, [&](std::size_t first, std::size_t count, int) {
      chain.run<Lanes>({&columns.at(0, first), columns.stride_},
                       upper ? chosen[first + count - 1] + 1 : sites, context);
    });
    return columns;
  }

  [[nodiscard]] double& at(std::size_t site, std::size_t column) const {
    return values_[site * stride_ + column];
  }
  /// The most by which an error among the known sites grows on its way to another pair.
  [[nodiscard]] double amplification() const { return amplification_; }

 private:
  ProducedColumns(std::size_t sites, std::size_t stride)
      : stride_(stride), values_(sites * stride) {
    std::fill_n(values_.data(), sites * stride, 0.0);
  }

  /// Multiplies the known sites' rows by their covariance matrix.
  void correlate_known(const Chain& chain, const Context& context) {
    const std::span<const Vector> known = chain.sites().first(chain.known());
    const std::vector<double> weights(values_.data(), values_.data() + known.size() * stride_);
    std::vector<double> sums(stride_);
    for (std::size_t i = 0; i < known.size(); ++i) {
      for (std::size_t c = 0; c < stride_; ++c) sums[c] += std::abs(weights[i * stride_ + c]);
    }
    amplification_ = std::pow(std::ranges::max(sums), 2);
    std::fill_n(values_.data(), weights.size(), 0.0);
    // An intrinsic field is 0 at the first site, and the rest are increments from there.
    std::vector<double> to_first(known.size());
    if (chain.model().order() == 0)
      covariance_row(chain.model(), chain.dim(), known[0], known, to_first.data());
    context.for_blocks(known.size(), 32, [&](std::size_t first, std::size_t count, int) {
      std::vector<double> rows(count * known.size());
      for (std::size_t i = 0; i < count; ++i) {
        double* row = &rows[i * known.size()];
        covariance_row(chain.model(), chain.dim(), known[first + i], known, row);
        for (std::size_t j = 0; j < known.size(); ++j)
          row[j] += to_first[0] - to_first[first + i] - to_first[j];
      }
      simd::product().add({count, stride_, known.size(), rows.data(), known.size(), weights.data(),
                           stride_, &at(first, 0), stride_});
    });
  }

  std::size_t stride_;
  Buffer<double> values_;
  double amplification_ = 0;
};

/// The largest error among some pairs, as a fraction of the variance or of their largest variogram.
class LargestError {
 public:
  LargestError(const Chain& chain, const Context& context)
      : intrinsic(chain.model().order() == 0),
        at_zero(chain.model().covariance({})),
        chain_(chain),
        context_(context),
        gaps_(context.threads()),
        units_(context.threads(), intrinsic ? 0 : at_zero) {}

  /// Takes `gap(i, j, covariance)` for the pairs of site `from[j]` with the sites below `end(j)`.
  template <class End, class Gap>
  double over(std::span<const std::size_t> from, const End& end, const Gap& gap) {
    constexpr std::size_t block = 512, group = 8;
    const std::span<const Vector> sites = chain_.sites();
    const std::size_t blocks = ceil_div(sites.size(), block);
    context_.for_each(blocks * ceil_div(from.size(), group), [&](std::size_t task, int worker) {
      const std::size_t first = task % blocks * block, low = task / blocks * group;
      std::array<double, block> wanted;
      double largest = gaps_[worker], unit = units_[worker];
      for (std::size_t j = low; j < std::min(from.size(), low + group); ++j) {
        if (end(j) <= first) continue;
        const std::size_t count = std::min(block, end(j) - first);
        covariance_row(chain_.model(), chain_.dim(), sites[from[j]], sites.subspan(first, count),
                       wanted.data());
        for (std::size_t i = 0; i < count; ++i) {
          largest = std::max(largest, std::abs(gap(first + i, j, wanted[i])));
          if (intrinsic) unit = std::max(unit, at_zero - wanted[i]);
        }
      }
      gaps_[worker] = largest;
      units_[worker] = unit;
    });
    const double unit = std::ranges::max(units_);
    return std::ranges::max(gaps_) / (unit > 0 ? unit : 1);
  }

  const bool intrinsic;
  const double at_zero;

 private:
  const Chain& chain_;
  const Context& context_;
  std::vector<double> gaps_, units_;
};

double error_over_all_pairs(const Chain& chain, double known_error, const Context& context) {
  std::vector<std::size_t> all(chain.sites().size());
  std::iota(all.begin(), all.end(), 0);
  const auto produced = ProducedColumns::of<Chain::many_lanes>(chain, all, true, context);
  LargestError error(chain, context);
  const auto gap = [&](std::size_t i, std::size_t j, double wanted) {
    const double level =
        error.intrinsic ? (produced.at(i, i) + produced.at(j, j)) / 2 - error.at_zero : 0;
    return produced.at(i, j) - level - wanted;
  };
  return error.over(
             all, [](std::size_t j) { return j + 1; }, gap) +
         (error.intrinsic ? 4 : 1) * known_error * produced.amplification();
}

double error_over_some_columns(const Chain& chain, const Context& context) {
  const std::span<const Vector> sites = chain.sites();
  // Each few columns cost a pass over the weights, which is a few percent of linking them.
  std::vector<std::size_t> chosen(Chain::few_lanes *
                                  std::clamp<std::size_t>(32768 / sites.size(), 1, 8));
  // Multiples of the golden ratio keep out of step with a grid's rows.
  for (std::size_t c = 0; c < chosen.size(); ++c) {
    chosen[c] = static_cast<std::size_t>(std::fmod(real(c + 1) * std::numbers::phi, 1.0) *
                                         real(sites.size()));
  }
  std::ranges::sort(chosen);
  const auto produced = ProducedColumns::of<Chain::few_lanes>(chain, chosen, false, context);
  LargestError error(chain, context);
  const auto whole = [&](std::size_t) { return sites.size(); };
  if (!error.intrinsic) {
    return error.over(chosen, whole, [&](std::size_t i, std::size_t c, double wanted) {
      return produced.at(i, c) - wanted;
    });
  }
  // The covariance of two increments from the first site holds three variograms, or twice one.
  std::vector<double> to_first(sites.size());
  covariance_row(chain.model(), chain.dim(), sites[0], sites, to_first.data());
  return error.over(chosen, whole, [&](std::size_t i, std::size_t c, double wanted) {
    const double increments = wanted + error.at_zero - to_first[i] - to_first[chosen[c]];
    return (produced.at(i, c) - increments) / (i == chosen[c] ? 2 : 3);
  });
}

}  // namespace

void report_chain_error(const Chain& chain, double known_error, Report& report,
                        const Context& context) {
  if (chain.sites().size() <= most_sites_for_all_pairs) {
    report.covariance_error = error_over_all_pairs(chain, known_error, context);
  } else {
    report.details["sampled_error"] = error_over_some_columns(chain, context);
  }
}

}  // namespace bochner
