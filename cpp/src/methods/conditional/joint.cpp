#include "methods/conditional/joint.hpp"

#include <algorithm>
#include <stdexcept>

#include "methods/conditional/cover.hpp"
#include "support/memory.hpp"
#include "support/sites.hpp"

namespace bochner {
namespace {

class Anywhere : public Joint {
 public:
  Anywhere(const JointSites& sites, const SetUp& method)
      : at_data_(method(domain_of(sites.targets.dim(), sites.data))),
        at_targets_(method(sites.targets)) {
    adopt(at_targets_);
    is_linear = false;
  }

  void draw(const Noise& first, std::size_t count, const Window& window, Output out,
            double* at_data, const Context& context) const override {
    at_targets_.engine().realize_many(first, count, window, out, context.part(0, 0.7));
    at_data_.engine().realize_many(first, count, at_data_.domain().whole(), Output(at_data),
                                   context.part(0.7, 1));
  }

 private:
  Simulator at_data_, at_targets_;
};

Domain data_then_targets(const JointSites& sites) {
  std::vector<Vector> both = all_sites(sites.targets);
  both.insert(both.begin(), sites.data.begin(), sites.data.end());
  return domain_of(sites.targets.dim(), both);
}

class Together : public Joint {
 public:
  Together(const JointSites& sites, const SetUp& method)
      : shape_(sites.targets.shape()),
        data_(sites.data.size()),
        both_(method(data_then_targets(sites))) {
    adopt(both_);
  }

  void draw(const Noise& first, std::size_t count, const Window& window, Output out,
            double* at_data, const Context& context) const override {
    const std::size_t size = both_.domain().size();
    for_field_batches(
        count, size, context, [&](std::size_t done, std::size_t many, const Context& step) {
          const Buffer<double> values(many * size);
          both_.engine().realize_many(first.advanced(done), many, both_.domain().whole(),
                                      Output(values.data()), step);
          for (std::size_t r = 0; r < many; ++r) {
            std::copy_n(&values[r * size], data_, at_data + (done + r) * data_);
            crop(&values[r * size + data_], shape_, window,
                 out.advanced((done + r) * volume(window.count)));
          }
        });
  }

  void transpose(const double* values, const double* at_data, double* noise,
                 const Context& context) const override {
    std::vector<double> both(at_data, at_data + data_);
    both.insert(both.end(), values, values + volume(shape_));
    both_.engine().adjoint(both.data(), noise, context);
  }

 private:
  Shape shape_;
  std::size_t data_;
  Simulator both_;
};

}  // namespace

void Joint::transpose(const double* /*values*/, const double* /*at_data*/, double* /*noise*/,
                      const Context& /*context*/) const {
  throw std::logic_error("a linear joint must have a transpose");
}

void Joint::extra_normals(const Noise& noise, std::size_t first, std::size_t count, double* out,
                          const Context& context) const {
  const std::size_t start = first + (noise.given != nullptr ? own_size : 0);
  context.for_blocks(count, 1U << 15U, [&](std::size_t done, std::size_t many, int) {
    noise.normals(start + done, many, out + done, Purpose::data);
  });
}

void Joint::adopt(const Simulator& method) {
  report = method.report();
  own_size = method.noise_size();
  is_linear = own_size > 0;
}

void for_field_batches(std::size_t count, std::size_t size, const Context& context,
                       const std::function<void(std::size_t, std::size_t, const Context&)>& body) {
  require_memory(8 * real(size), "the unconditional field", "use the spectral method");
  const std::size_t batch = std::max<std::size_t>((1U << 23U) / size, 1);
  for (std::size_t done = 0; done < count; done += batch) {
    const std::size_t many = std::min(batch, count - done);
    body(done, many, context.part(real(done) / real(count), real(done + many) / real(count)));
  }
}

std::unique_ptr<Joint> joint_anywhere(const JointSites& sites, const SetUp& method) {
  return std::make_unique<Anywhere>(sites, method);
}

std::unique_ptr<Joint> joint_together(const JointSites& sites, const SetUp& method) {
  return std::make_unique<Together>(sites, method);
}

}  // namespace bochner
