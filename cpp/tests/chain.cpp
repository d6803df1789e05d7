#include "methods/sequential/chain.hpp"

#include <numeric>

#include "check.hpp"

namespace bochner::tests {
namespace {

TEST(a_chain_and_its_transpose_give_one_inner_product) {
  const Context context;
  Stream stream(1, 0, 0);
  for (const std::size_t known : {0, 7}) {
    std::vector<Vector> sites(60);
    std::vector<double> x(sites.size()), y(sites.size());
    for (std::size_t i = 0; i < sites.size(); ++i) {
      sites[i] = {stream.uniform(), stream.uniform(), 0};
      x[i] = stream.normal();
      y[i] = stream.normal();
    }
    Chain chain(Model("Exponential", {}), 2, sites, known, 5, context);
    chain.link_nearest(context);
    std::vector<double> forward = x, backward = y;
    chain.run(forward.data(), context);
    chain.run_transposed(backward.data(), context);
    CHECK_NEAR(std::inner_product(y.begin(), y.end(), forward.begin(), 0.0),
               std::inner_product(x.begin(), x.end(), backward.begin(), 0.0), 1e-12);
  }
}

}  // namespace
}  // namespace bochner::tests
