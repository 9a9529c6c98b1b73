#include "server/assess/displacement.h"

#include "server/building/building_file.h"

namespace plumbline::server {

void append_displacement(const estimators::FastDrift& drift,
                         google::protobuf::RepeatedPtrField<v1::AxisHistory>& axes) {
  int index = 0;
  for (int axis = 0; axis < estimators::kAxisCount; ++axis) {
    const std::span<const double> floors = drift.displacement_m(axis);
    if (floors.empty()) continue;
    if (index == axes.size()) axes.Add()->set_axis(kAxisNames.at(axis));
    auto& series = *axes[index++].mutable_displacement_m();
    for (int floor = 0; floor < std::ssize(floors); ++floor) {
      (floor < series.size() ? series[floor] : *series.Add())
          .add_values(static_cast<float>(floors[floor]));
    }
  }
}

}  // namespace plumbline::server
