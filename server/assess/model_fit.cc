#include "server/assess/model_fit.h"

namespace plumbline::server {

v1::ModelFit to_message(const estimators::ModelFit& fit) {
  v1::ModelFit message;
  if (fit.misfit) message.set_misfit(*fit.misfit);
  for (const estimators::SystemWeight& from : fit.systems) {
    v1::SystemWeight& weight = *message.add_systems();
    weight.set_system(
        std::string(estimators::kStructuralSystemNames.at(static_cast<int>(from.system))));
    weight.set_probability(from.probability);
  }
  message.set_system_declared(fit.system_declared);
  for (const estimators::SensorFit& from : fit.sensors) {
    v1::SensorFit& sensor = *message.add_sensors();
    sensor.set_level(from.level);
    sensor.set_misfit(from.misfit);
    sensor.set_prediction_error(from.prediction_error);
    sensor.mutable_measured_m()->Add(from.measured_m.begin(), from.measured_m.end());
    sensor.mutable_fitted_m()->Add(from.fitted_m.begin(), from.fitted_m.end());
    sensor.mutable_predicted_m()->Add(from.predicted_m.begin(), from.predicted_m.end());
  }
  message.set_trace_start_s(fit.trace_start_s);
  message.set_trace_step_s(fit.trace_step_s);
  if (fit.worst_story > 0) {
    message.set_worst_story(fit.worst_story);
    message.set_worst_story_probability(fit.worst_story_probability);
    message.set_worst_story_basis(fit.located_by_data ? "located by the data"
                                                      : "located by the prior");
  }
  return message;
}

void drop_traces(v1::Event& event) {
  if (!event.has_assessment()) return;
  for (v1::AxisAssessment& axis : *event.mutable_assessment()->mutable_axes()) {
    if (!axis.has_fit()) continue;
    for (v1::SensorFit& sensor : *axis.mutable_fit()->mutable_sensors()) {
      sensor.clear_measured_m();
      sensor.clear_fitted_m();
      sensor.clear_predicted_m();
    }
  }
}

}  // namespace plumbline::server
