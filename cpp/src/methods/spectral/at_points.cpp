#include "methods/spectral/nufft.hpp"
#include "methods/spectral/slow_waves.hpp"
#include "methods/spectral/summation.hpp"

namespace bochner {
namespace {

/// A wave that turns more often within a patch would lose 1e-10 of a radian to rounding.
constexpr double exact_turns = 1e5;
/// Patches that cost less are summed side by side.
constexpr double small_patch = 1e7;

void sum_patch(const WaveField& field, const Patch& patch, const std::vector<std::size_t>& order,
               const Bands& bands, const Context& context) {
  const Waves& waves = field.waves;
  const int dim = waves.dim;
  const std::vector<double> turns = waves.turns_to(patch.centre);
  const SlowWaves slow(waves, turns, patch.centre, patch.radius);
  const int cut = bands.route(patch.count, patch.radius, field.summation).cut;
  Waves low{dim}, direct{dim}, exact{dim};
  (cut < 0 ? direct : low).reserve(waves.size());
  for (std::size_t l = 0; l < waves.size(); ++l) {
    if (slow.holds(l)) continue;
    if (bands.level(l) <= cut) {
      low.append(waves, l, waves.phase[l] + turns[l]);
    } else if (waves.turns_within(l, patch.radius) < exact_turns) {
      direct.append(waves, l, waves.phase[l] + turns[l]);
    } else {
      exact.append(waves, l, waves.phase[l]);
    }
  }
  std::optional<BoxSum> box;
  if (low.size() > 0)
    box.emplace(std::move(low), patch.radius, field.workspace, context.part(0, 0.3));

  constexpr std::size_t most = 768;
  // Blocks are whole multiples of every instruction set's own.
  const std::size_t block = direct.size() + exact.size() > 5000 ? 192 : most;
  context.part(box ? 0.3 : 0, 1)
      .for_blocks(patch.count, block, [&](std::size_t from, std::size_t count, int) {
        Coordinates<most> x, offset;
        std::array<double, most> values;
        const std::size_t first = patch.first + from;
        for (std::size_t i = 0; i < count; ++i) {
          const std::size_t site = order.empty() ? first + i : order[first + i];
          if (first + i + 24 < order.size()) {
            __builtin_prefetch(field.domain.point(field.window.start[0] +
                                                  order[first + i + 24] * field.window.step[0]));
          }
          const double* point =
              field.domain.point(field.window.start[0] + site * field.window.step[0]);
          for (int k = 0; k < dim; ++k) {
            x.axis[k][i] = point[k];
            offset.axis[k][i] = point[k] - patch.centre[k];
          }
        }
        if (box) {
          box->evaluate(offset.data(), count, values.data());
        } else {
          values.fill(0);
        }
        simd::waves().add_cosines(direct.arrays(), offset.data(), count, values.data());
        simd::waves().add_exact_cosines(exact.arrays(), x.data(), count, values.data());
        slow.add(x.data(), count, values.data());
        field.noise.add_nugget(field.nugget, dim, x.data(), count, values.data());
        if (order.empty()) return field.out.store(first, values.data(), count);
        field.out.visit([&]<class T>(T* out) {
          for (std::size_t i = 0; i < count; ++i) out[order[first + i]] = static_cast<T>(values[i]);
        });
      });
}

}  // namespace

void sum_at_points(const WaveField& field, const Patches& patches, const Vector& unit,
                   const Context& context) {
  const Bands bands(field.waves, unit);
  std::vector<const Patch*> small;
  double total = 1, done = 0;
  for (const Patch& patch : patches.list) total += patch.cost;
  for (const Patch& patch : patches.list) {
    if (patch.cost < small_patch && patches.list.size() > 2) {
      small.push_back(&patch);
      continue;
    }
    sum_patch(field, patch, patches.order, bands,
              context.part(done / total, (done + patch.cost) / total));
    done += patch.cost;
  }
  const Context rest = context.part(done / total, 1), alone = rest.with_threads(1);
  rest.for_each(small.size(), [&](std::size_t i, int) {
    sum_patch(field, *small[i], patches.order, bands, alone.step(i, small.size()));
  });
}

}  // namespace bochner
