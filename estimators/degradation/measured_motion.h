#pragma once

// Forwards from the path under which this header is installed.
#include "estimators/drift/measured_motion.h"
