#include "analysis/kriging/moving_systems.hpp"

#include "support/memory.hpp"
#include "support/text.hpp"

namespace bochner {

MovingSystems::MovingSystems(const Coregionalization& model, const Observations& data,
                             std::span<const Block> blocks, const Search& search,
                             const Context& context)
    : data_(data),
      search_(search),
      variables_(model.variables()),
      form_{&model.blend(), data.dim, data.degree,
            data.drifts,    blocks,   model.is_plain() ? nullptr : &model,
            data.trended} {
  for (Variable a = 0; a < variables_; ++a) {
    const auto [first, end] = data.range_of(a);
    if (first == end) continue;
    starts_.push_back(static_cast<std::uint32_t>(first));
    neighborhoods_.emplace_back(model.blend(), data.dim,
                                std::span(data.points).subspan(first, end - first), search,
                                context.step(a, variables_));
    for (const std::uint32_t i : neighborhoods_.back().tree().order()) {
      order_.push_back(starts_.back() + i);
      errors_.push_back(data.error_variances[order_.back()]);
    }
  }
  const double size = real(most().value_or(0));
  require_memory(32 * size * size * context.threads(), text("a system of ", size, " neighbours"),
                 "use fewer");
}

std::optional<std::size_t> MovingSystems::most() const {
  std::size_t total = 0;
  for (const Neighborhoods& own : neighborhoods_) total += own.most().value_or(0);
  return total > 0 ? std::optional(total) : std::nullopt;
}

/// A variable with too few data in reach gives none.
void MovingSystems::add_neighbors(std::span<Neighborhoods::Finder> finders, const Target& target,
                                  std::span<Reached> reached, LocalSystem& system) const {
  for (std::size_t v = 0; v < finders.size(); ++v) {
    const std::uint32_t start = starts_[v];
    const Variable variable = data_.variable(start);
    const auto skips = [&target, start](std::uint32_t i) { return target.skips(start + i); };
    const std::span<const Neighbor> near =
        target.skips ? finders[v](target.x, skips) : finders[v](target.x);
    reached[variable] = Reached::too_few;
    if (near.size() < search_.min_count) continue;
    reached[variable] = near[0].squared_distance == 0 ? Reached::own_place : Reached::enough;
    if (const double size = real(system.labels.size() + near.size()); size > 2000)
      require_memory(64 * size * size, text("a system of ", size, " neighbours"),
                     "give the search a count");
    for (const Neighbor& neighbor : near) {
      system.add(neighborhoods_[v].point(neighbor.place), errors_[start + neighbor.place],
                 data_.drift_at(start + neighbor.index), variable);
      system.labels.push_back(start + neighbor.place);
    }
  }
}

}  // namespace bochner
