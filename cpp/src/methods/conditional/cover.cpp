#include "methods/conditional/cover.hpp"

#include <algorithm>
#include <cmath>

namespace bochner {
namespace {

/// The number of the first node of a window's line.
std::size_t line_start(const Shape& shape, const Window& window, std::size_t line) {
  const std::size_t i = window.start[0] + line / window.count[1] * window.step[0],
                    j = window.start[1] + line % window.count[1] * window.step[1];
  return (i * shape[1] + j) * shape[2] + window.start[2];
}

/// The same sites in the same order, with the axes that a domain lacks first: lines are then long.
std::pair<Shape, Window> with_long_lines(Shape shape, Window window) {
  for (int turn = 0; turn < 2 && shape[2] == 1; ++turn) {
    for (Shape* axes : {&shape, &window.start, &window.count, &window.step})
      std::rotate(axes->begin(), axes->begin() + 2, axes->end());
  }
  return {shape, window};
}

}  // namespace

Cover::Cover(const Domain& targets, std::span<const Vector> points, double most_nodes,
             std::size_t margin)
    : grid(targets), positions(points.size()), on_node(points.size(), 1) {
  const int dim = targets.dim();
  Vector last{};
  for (int k = 0; k < dim; ++k) last[k] = real(targets.shape()[k] - 1);
  Box box{Vector{}, last};
  for (std::size_t i = 0; i < points.size(); ++i) {
    for (int k = 0; k < dim; ++k) {
      const double position = (points[i][k] - targets.node(k, 0)) / targets.spacing(k);
      const bool level =
          targets.node(k, 0) + std::rint(position) * targets.spacing(k) == points[i][k];
      positions[i][k] = level ? std::rint(position) : position;
      if (!level) on_node[i] = 0;
    }
    for (int k = 0; k < dim; ++k) {
      const double room = on_node[i] != 0 ? 0 : real(margin);
      box.low[k] = std::min(box.low[k], std::floor(positions[i][k]) - room);
      box.high[k] = std::max(box.high[k], std::ceil(positions[i][k]) + room);
    }
  }
  const auto nodes = [&] {
    return (box.extent()[0] + 1) * (box.extent()[1] + 1) * (box.extent()[2] + 1);
  };
  for (; nodes() > std::max(most_nodes, real_volume(targets.shape())); complete = false) {
    for (int k = 0; k < dim; ++k) {
      box.low[k] = std::trunc(box.low[k] / 2);
      box.high[k] = last[k] + std::trunc((box.high[k] - last[k]) / 2);
    }
  }
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Vector inside = smaller(larger(positions[i], box.low), box.high);
    if (inside != positions[i]) on_node[i] = 0;
    positions[i] = combine({inside, box.low}, {1, -1, 0});
  }
  std::vector<std::size_t> shape;
  std::vector<double> spacing, origin;
  for (int k = 0; k < dim; ++k) {
    offset[k] = static_cast<std::size_t>(-box.low[k]);
    shape.push_back(static_cast<std::size_t>(box.extent()[k]) + 1);
    spacing.push_back(targets.spacing(k));
    origin.push_back(targets.node(k, 0) + box.low[k] * targets.spacing(k));
  }
  grid = Domain::grid(shape, spacing, origin);
}

double Cover::affordable(const Domain& targets) {
  return std::max(4 * real_volume(targets.shape()), 0x1p22);
}

Window Cover::shifted(Window window) const {
  for (int k = 0; k < 3; ++k) window.start[k] += offset[k];
  return window;
}

std::size_t Cover::node_of(std::size_t point) const {
  std::size_t number = 0;
  for (int k = 0; k < 3; ++k)
    number = number * grid.shape()[k] + static_cast<std::size_t>(positions[point][k]);
  return number;
}

bool Cover::all_on_nodes() const { return std::ranges::find(on_node, 0) == on_node.end(); }

void crop(const double* whole, const Shape& shape, const Window& window, Output out) {
  const std::pair<Shape, Window> turned = with_long_lines(shape, window);
  const Window& part = turned.second;
  out.visit([&]<class T>(T* values) {
    for (std::size_t line = 0; line < part.count[0] * part.count[1]; ++line) {
      const double* from = whole + line_start(turned.first, part, line);
      for (std::size_t k = 0; k < part.count[2]; ++k)
        *values++ = static_cast<T>(from[k * part.step[2]]);
    }
  });
}

void add_into(const double* field, const Window& window, const Shape& shape, double* whole) {
  const auto [turned, part] = with_long_lines(shape, window);
  for (std::size_t line = 0; line < part.count[0] * part.count[1]; ++line) {
    double* to = whole + line_start(turned, part, line);
    for (std::size_t k = 0; k < part.count[2]; ++k) to[k] += *field++;
  }
}

}  // namespace bochner
