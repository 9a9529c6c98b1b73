#pragma once

#include <vector>

#include "estimators/modal/identify.h"

namespace plumbline::estimators {

// Joins set-ups that were recorded at different times into whole mode shapes. Each result's shapes
// cover the same places, with NaN where its set-up had no sensor. Each set-up is scaled to those
// before it, by least squares on the places that they share.
//
// A mode is left out, with a notice, when a set-up misses it or the shared places stand still in
// it. The plots are the first set-up's. Throws std::invalid_argument for a set-up that shares no
// place with the others.
ModalResult stitch_setups(const std::vector<ModalResult>& setups);

}  // namespace plumbline::estimators
