#include "estimators/calibration/networks.h"
namespace plumbline::estimators { const std::array<std::array<Network, kQuantityCount>, 2> kNetworks{}; }
