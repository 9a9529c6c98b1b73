#pragma once

// Forwards from the path under which this header is installed.
#include "estimators/methods/method_choice.h"
