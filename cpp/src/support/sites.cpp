#include "support/sites.hpp"

#include <algorithm>
#include <numeric>

#include "support/memory.hpp"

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
