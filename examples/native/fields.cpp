// One model by three methods. Prints the first value of each field, and checks its increments.

#include <bochner/bochner.hpp>
#include <cmath>
#include <cstdio>

int main() {
  using namespace bochner;
  const Model model =
      Model("Matern", {{"nu", 1.5}, {"scale", 4}}) + Model("Nugget", {{"variance", 0.1}});
  const Domain grid = Domain::grid({256, 256});
  const double wanted = model.covariance({0, 0, 0}) - model.covariance({0, 3, 0});

  for (const Simulator& simulator :
       {circulant(model, grid), spectral(model, grid), moving_average(model, grid)}) {
    const std::vector<double> field = simulator.sample({.key = 7});
    std::printf("%s %.17g\n", simulator.report().method.c_str(), field[0]);

    double semivariogram = 0;
    for (std::size_t i = 0; i < field.size(); ++i) {
      if (i % 256 >= 3) semivariogram += std::pow(field[i] - field[i - 3], 2) / (2 * 256 * 253);
    }
    if (std::abs(semivariogram / wanted - 1) > 0.05) return 1;
  }
}
