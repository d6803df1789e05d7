#include "methods/spectral/lines.hpp"

#include <cmath>
#include <numbers>

namespace bochner {

std::vector<Vector> turned_directions(int dim, std::size_t count, Stream& stream) {
  using std::numbers::pi;
  std::vector<Vector> directions(count, {1, 0, 0});
  if (dim == 2) {
    const double turn = 2 * pi * stream.uniform();
    for (std::size_t i = 0; i < count; ++i) {
      const double angle = turn + pi * real(i) / real(count);
      directions[i] = {std::cos(angle), std::sin(angle), 0};
    }
  } else if (dim == 3) {
    const auto unit = [](const Vector& v) { return combine({v}, {1 / length(v), 0, 0}); };
    const Vector pole = unit({stream.normal(), stream.normal(), stream.normal()});
    const Vector east = unit(cross(pole, {stream.normal(), stream.normal(), stream.normal()}));
    for (std::size_t i = 0; i < count; ++i) {
      // A spiral over the half sphere, by the golden angle.
      const double height = (real(i) + 0.5) / real(count), ring = std::sqrt(1 - height * height);
      const double angle = 2 * pi * std::numbers::phi * real(i);
      directions[i] = combine({pole, east, cross(pole, east)},
                              {height, ring * std::cos(angle), ring * std::sin(angle)});
    }
  }
  return directions;
}

}  // namespace bochner
