#pragma once

#include <complex>
#include <span>

namespace bochner {

double log_gamma(double x);
/// log(Gamma(z + step) / Gamma(z)) for positive real parts, up to a multiple of 2 pi i. It keeps
/// its digits where the two logarithms would cancel.
std::complex<double> log_gamma_ratio(std::complex<double> z, std::complex<double> step);
double poisson_probability(double count, double mean);
double bessel_k(double order, double x);
/// log J(x)^2, without underflow, and in a time that does not grow with orders above 250. There
/// it is Olver's uniform approximation, good to 1 / (12 order) or better.
double log_bessel_j_squared(double order, double x);
/// The mean of cos(w.h) over the directions of w in `dim` dimensions, at |w| |h| = x.
double mean_cosine(int dim, double x);

struct Node {
  double x, weight;
};
/// The Gauss-Legendre rule on [0, 1], for 16 or 64 nodes.
template <unsigned Count>
std::span<const Node> gauss_legendre();

}  // namespace bochner
