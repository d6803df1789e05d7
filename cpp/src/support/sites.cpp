#include "support/sites.hpp"

#include <algorithm>
#include <numeric>

#include "support/memory.hpp"
#include "support/random.hpp"

namespace bochner {

std::vector<Vector> sites_of(const Domain& domain, const Window& window, std::size_t first,
                             std::size_t count) {
  require_memory(real(count) * 2 * sizeof(Vector), "the list of sites", "use a smaller domain");
  std::vector<Vector> sites(count);
  Coordinates<256> x;
  for (std::size_t done = 0; done < count; done += x.size) {
    const std::size_t size = std::min(x.size, count - done);
    domain.coordinates(window, first + done, size, x.data());
    for (std::size_t i = 0; i < size; ++i) {
      for (int k = 0; k < domain.dim(); ++k) sites[done + i][k] = x.axis[k][i];
    }
  }
  return sites;
}

std::vector<Vector> all_sites(const Domain& domain) {
  return sites_of(domain, domain.whole(), 0, domain.size());
}

std::size_t site_number(const Domain& domain, const Window& window, std::size_t site) {
  const Shape index = unravel(site, window.count);
  std::size_t number = 0;
  for (int k = 0; k < 3; ++k)
    number = number * domain.shape()[k] + window.start[k] + index[k] * window.step[k];
  return number;
}

Vector site_at(const Domain& domain, std::size_t number) {
  Vector x{};
  const std::array<double*, 3> axes{x.data(), &x[1], &x[2]};
  domain.coordinates(domain.whole(), number, 1, axes.data());
  return x;
}

Domain domain_of(int dim, std::span<const Vector> points) {
  std::vector<double> coordinates;
  coordinates.reserve(points.size() * dim);
  for (const Vector& x : points) coordinates.insert(coordinates.end(), x.begin(), x.begin() + dim);
  return Domain::points(dim, coordinates);
}

DistinctSites::DistinctSites(const Domain& domain, const Context& context)
    : locations(all_sites(domain)), index(domain.size()) {
  std::iota(index.begin(), index.end(), 0);
  if (!domain.is_grid()) merge_repeats(context);
}

DistinctSites::DistinctSites(std::vector<Vector> sites, const Context& context)
    : locations(std::move(sites)), index(locations.size()) {
  merge_repeats(context);
}

void DistinctSites::merge_repeats(const Context& context) {
  // A hash table with open addressing: unlike a sort, filling it can be interrupted.
  constexpr std::size_t vacant = SIZE_MAX;
  std::vector<std::size_t> table(std::bit_ceil(3 * index.size() / 2 + 1), vacant);
  const std::size_t mask = table.size() - 1;
  std::size_t count = 0;
  for (std::size_t i = 0; i < index.size(); ++i) {
    if (i % 65536 == 0) context.checkpoint(0);
    const Vector x = locations[i];
    std::size_t slot = mix(mix(mix(0, x[0]), x[1]), x[2]) & mask;
    while (table[slot] != vacant && locations[table[slot]] != x) slot = (slot + 1) & mask;
    if (table[slot] == vacant) locations[table[slot] = count++] = x;
    index[i] = table[slot];
  }
  locations.resize(count);
}

}  // namespace bochner
