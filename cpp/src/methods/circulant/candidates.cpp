#include "methods/circulant/candidates.hpp"

#include <algorithm>
#include <cmath>

#include "models/correlation.hpp"
#include "support/fft.hpp"
#include "support/text.hpp"

namespace bochner {
namespace {

/// No memory holds a torus with a longer side, or with more nodes.
constexpr double longest_side = 2e9, most_nodes = 1e13;
/// Each enlarged torus has this many times the nodes of the one before.
constexpr double growth = 1.45;

Shape fast_torus(const Vector& sides, const Shape& nodes) {
  Shape torus{1, 1, 1};
  for (int k = 0; k < 3; ++k) {
    if (nodes[k] > 1)
      torus[k] =
          fast_size(static_cast<std::size_t>(std::min(std::ceil(sides[k]), 2 * longest_side)));
  }
  return torus;
}

/// The sides on which a function that ends within `box` does not meet itself across the grid.
Vector padded(const Shape& nodes, const Vector& box) {
  Vector sides{};
  for (int k = 0; k < 3; ++k) sides[k] = real(nodes[k] - 1) + std::max(1.0, box[k] - 1e-9);
  return sides;
}

/// A correlation and its first two derivatives with respect to t = x / at, at t = 1. Rounding in
/// them cannot change the covariance on the grid, so differences serve every model.
struct Derivatives {
  double value, first, second;

  Derivatives(const Correlation& correlation, double at) : value(correlation.value(at)) {
    const double h = 0.01 / std::max(1.0, -std::log(std::max(std::abs(value), 1e-300)) / 4);
    const auto odd = [&](int k) {
      return correlation.value(at * (1 + k * h)) - correlation.value(at * (1 - k * h));
    };
    const auto even = [&](int k) {
      return correlation.value(at * (1 + k * h)) + correlation.value(at * (1 - k * h)) - 2 * value;
    };
    first = (45 * odd(1) - 9 * odd(2) + odd(3)) / (60 * h);
    second = (270 * even(1) - 27 * even(2) + 2 * even(3)) / (180 * h * h);
  }
};

/// Theorems 1 and 2.
std::optional<Ending> cutoff_ending(Ending::Tail tail, const Derivatives& phi, double diameter) {
  if (!(phi.value > 0 && phi.first < 0)) return std::nullopt;
  const double ratio = phi.value / phi.first;
  if (tail == Ending::Tail::root)
    return Ending{tail, diameter, std::pow(1 - ratio / 2, 2), -2 * phi.first};
  return Ending{tail, diameter, 1 - 2 * ratio, phi.value / (4 * ratio * ratio)};
}

/// Eqs. 12 to 16. The random slope has the variance 2 a2, which therefore must not be negative.
std::optional<Ending> intrinsic_ending(double r, const Derivatives& phi, double diameter) {
  const double bend = (phi.second - phi.first) / (3 * r * (r + 1));
  const double a0 = (r - 1) / (r + 1) * phi.second / 2 + phi.first / (r + 1) - phi.value;
  const double a2 = bend - phi.first / 3 - phi.second / 6;
  if (!(a2 >= 0)) return std::nullopt;
  return Ending{Ending::Tail::cubic, diameter, r, r > 1 ? bend / (r - 1) : 0, a0, a2};
}

class Search {
 public:
  Search(const LatticeModel& model, const Shape& nodes, double tolerance)
      : model_(model), nodes_(nodes) {
    // A quarter leaves room for the images on all sides and for clipped eigenvalues.
    const double level = std::max(tolerance / 4, 1e-17);
    for (const LatticeTerm& term : model.terms) reach_.push_back(term.correlation->reach(level));
  }

  /// The minimal torus, then ever rounder and larger ones, up to that on which the model ends.
  void add_standard() {
    Vector ends{}, unit{};
    for (std::size_t i = 0; i < reach_.size(); ++i) {
      const LatticeTerm& term = model_.terms[i];
      ends = larger(ends, term.box(reach_[i]));
      unit = larger(unit, term.box(std::min(term.correlation->reach(0.3, 0.1), 1e30)));
    }
    const Vector enough = padded(nodes_, ends);
    Vector least{};
    double radius = infinity;
    bool ends_within = true;
    for (int k = 0; k < 3; ++k) {
      // A model that is not even tells the lags n - 1 and 1 - n apart.
      least[k] = std::min(2 * real(nodes_[k] - 1) + (model_.even() ? 0 : 1), enough[k]);
      ends_within = ends_within && 2 * ends[k] <= least[k];
      if (unit[k] > 0) radius = std::min(radius, least[k] / unit[k]);
    }
    Shape torus = fast_torus(least, nodes_);
    found.push_back({Embedding::standard, model_, torus, false, ends_within});
    const Shape last = fast_torus(enough, nodes_);
    for (int i = 0; i < 2000 && real_volume(torus) < most_nodes && std::isfinite(radius); ++i) {
      radius *= 1.04;
      Vector sides{};
      for (int k = 0; k < 3; ++k)
        sides[k] = std::max(least[k], std::min(radius * unit[k], 2 * ends[k]));
      const Shape next = fast_torus(sides, nodes_);
      if (real_volume(next) >= real_volume(last)) break;
      if (real_volume(next) < growth * real_volume(torus)) continue;
      torus = next;
      found.push_back({Embedding::standard, model_, torus, false});
    }
    if (std::isfinite(std::ranges::max(ends)))
      found.push_back({Embedding::standard, model_, last, true, true});
    // The reach of a custom model is only a guess, so the textbook torus stays in the list.
    if (ends_within) {
      const Vector doubled{2 * real(nodes_[0]) - 1, 2 * real(nodes_[1]) - 1,
                           2 * real(nodes_[2]) - 1};
      found.push_back({Embedding::standard, model_, fast_torus(doubled, nodes_), false});
    }
  }

  /// Gives each term the ending that `make` returns, unless it ends sooner by itself.
  template <class Make>
  bool add_ended(Embedding embedding, bool even_if_unchanged, const Make& make) {
    LatticeModel function = model_;
    Vector ends{};
    bool changed = false;
    for (std::size_t i = 0; i < reach_.size(); ++i) {
      LatticeTerm& term = function.terms[i];
      const double diameter = term.diameter(nodes_);
      if (diameter == 0) continue;
      if (reach_[i] > diameter)
        term.ending = make(Derivatives(*term.correlation, diameter), diameter);
      if (term.ending && !(term.ending->r * diameter < reach_[i])) term.ending.reset();
      if (!term.ending && !std::isfinite(reach_[i])) return false;
      changed = changed || term.ending;
      ends = larger(ends, term.box(term.ending ? term.ending->r * diameter : reach_[i]));
    }
    if (changed || even_if_unchanged) {
      found.push_back(
          {embedding, function, fast_torus(padded(nodes_, ends), nodes_), true, !changed});
    }
    return true;
  }

  std::vector<Candidate> found;

 private:
  const LatticeModel& model_;
  Shape nodes_;
  std::vector<double> reach_;
};

}  // namespace

std::string Candidate::name() const {
  if (embedding == Embedding::standard) return "standard";
  return embedding == Embedding::cutoff ? "cutoff" : "intrinsic";
}

double Candidate::cutoff() const {
  double r = 0;
  for (const LatticeTerm& term : function.terms) r = std::max(r, term.ending ? term.ending->r : 0);
  return r;
}

std::vector<Candidate> candidates(const LatticeModel& model, const Shape& nodes,
                                  const CirculantOptions& options,
                                  std::vector<std::string>& notes) {
  const bool automatic = options.embedding == Embedding::automatic;
  const bool intrinsic_model = std::ranges::any_of(
      model.terms, [](const LatticeTerm& term) { return term.correlation->order() >= 0; });
  require(!intrinsic_model || automatic || options.embedding == Embedding::intrinsic,
          "an intrinsic model has no covariance to embed: use embedding='intrinsic' or 'auto'");
  const auto allowed = [&](Embedding embedding) {
    return options.embedding == embedding || (automatic && !intrinsic_model);
  };
  Search search(model, nodes, options.tolerance);
  if (allowed(Embedding::standard)) search.add_standard();
  if (allowed(Embedding::cutoff)) {
    for (const Ending::Tail tail : {Ending::Tail::square, Ending::Tail::root}) {
      const auto make = [=](const Derivatives& phi, double diameter) {
        return cutoff_ending(tail, phi, diameter);
      };
      if (search.add_ended(Embedding::cutoff, !automatic, make)) continue;
      notes.emplace_back(
          "cutoff: the correlation is not positive and falling across the grid's diagonal");
      break;
    }
  }
  if (automatic ? intrinsic_model || !options.stationary
                : options.embedding == Embedding::intrinsic) {
    // In the plane, an r above 2 was never seen to help.
    for (const double r : {1.0, 1.125, 1.25, 1.5, 2.0, 3.0}) {
      const auto make = [=](const Derivatives& phi, double diameter) {
        return intrinsic_ending(r, phi, diameter);
      };
      if (!search.add_ended(Embedding::intrinsic, !automatic || intrinsic_model, make)) {
        notes.push_back(
            text("intrinsic, r = ", r, ": the random slope would have a negative variance"));
      }
    }
  }
  std::ranges::stable_sort(search.found, {},
                           [](const Candidate& c) { return real_volume(c.torus); });
  return search.found;
}

}  // namespace bochner
