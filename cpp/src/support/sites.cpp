#include "support/sites.hpp"

#include <algorithm>
#include <numeric>

#include "support/memory.hpp"

namespace bochner {

std::vector<Vector> all_sites(const Domain& domain) {
  require_memory(real(domain.size()) * 2 * sizeof(Vector), "the list of sites",
                 "use a smaller domain");
  std::vector<Vector> sites(domain.size());
  Coordinates<256> x;
  for (std::size_t first = 0; first < sites.size(); first += x.size) {
    const std::size_t count = std::min(x.size, sites.size() - first);
    domain.coordinates(domain.whole(), first, count, x.data());
    for (std::size_t i = 0; i < count; ++i) {
      for (int k = 0; k < domain.dim(); ++k) sites[first + i][k] = x.axis[k][i];
    }
  }
  return sites;
}

DistinctSites::DistinctSites(const Domain& domain)
    : locations(all_sites(domain)), index(domain.size()) {
  std::iota(index.begin(), index.end(), 0);
  if (domain.is_grid()) return;
  std::vector<std::size_t> order = index;
  std::ranges::stable_sort(order, {}, [&](std::size_t i) -> const Vector& { return locations[i]; });
  for (std::size_t i = 1; i < order.size(); ++i) {
    if (locations[order[i]] == locations[order[i - 1]]) index[order[i]] = index[order[i - 1]];
  }
  std::size_t count = 0;
  for (std::size_t i = 0; i < index.size(); ++i) {
    if (index[i] == i) locations[count] = locations[i];
    index[i] = index[i] == i ? count++ : index[index[i]];
  }
  locations.resize(count);
}

}  // namespace bochner
