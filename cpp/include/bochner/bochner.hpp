#pragma once

#include "bochner/methods.hpp"
