#include "analysis/split/layer.hpp"

namespace bochner {

void Stack::push(std::unique_ptr<const Layer> layer, std::size_t first_site) {
  const Layer& added = *entries_.emplace_back(std::move(layer), first_site, noise_size).layer;
  noise_size += added.noise_size;
  cost += added.cost;
}

void Stack::for_entries(const Context& context,
                        const std::function<void(const Entry&, const Context&)>& body) const {
  // A layer that takes longer than this keeps all threads busy itself, and needs to be polled.
  constexpr double short_layer = 3e7;
  std::vector<const Entry*> side_by_side;
  double done = 0;
  const double total = std::max(cost, 1.0);
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    const double own = entries_[i].layer->cost;
    if (i >= disjoint_from_ && own < short_layer && entries_.size() > disjoint_from_ + 1) {
      side_by_side.push_back(&entries_[i]);
      continue;
    }
    body(entries_[i], context.part(done / total, (done + own) / total));
    done += own;
  }
  const Context rest = context.part(done / total, 1), alone = rest.with_threads(1);
  rest.for_each(side_by_side.size(), [&](std::size_t i, int) {
    body(*side_by_side[i], alone.step(i, side_by_side.size()));
  });
}

void Stack::add(const Noise& noise, std::size_t first, double* values,
                const Context& context) const {
  for_entries(context, [&](const Entry& entry, const Context& step) {
    entry.layer->add(noise, first + entry.first_normal, values + entry.first_site, step);
  });
}

void Stack::transpose(const double* values, double* normals, const Context& context) const {
  for_entries(context, [&](const Entry& entry, const Context& step) {
    entry.layer->transpose(values + entry.first_site, normals + entry.first_normal, step);
  });
}

void draw_normals(const Noise& noise, std::size_t first, std::size_t count, double* out,
                  const Context& context) {
  context.for_blocks(count, 24576, [&](std::size_t from, std::size_t size, int) {
    noise.normals(first + from, size, out + from);
  });
}

}  // namespace bochner
