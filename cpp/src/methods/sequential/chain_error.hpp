#pragma once

#include "methods/sequential/chain.hpp"

namespace bochner {

/// Compares the covariance of a linked chain with the model's, before `Chain::finish`. Up to 1,200
/// sites it takes every pair and sets the report's `covariance_error`. Beyond that it takes a few
/// whole columns, and since they may miss the worst pair, sets the detail "sampled_error".
///
/// The chain's known sites have the model's law, up to `known_error`.
void report_chain_error(const Chain& chain, double known_error, Report& report,
                        const Context& context);

}  // namespace bochner
