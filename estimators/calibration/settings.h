#pragma once

// What a person chose to assume in `marginal-particle`, with the reasons. The priors and the bands
// are fitted by tests/calibration/calibrate.py, and stand in this folder's fitted_*.cc files.

namespace plumbline::estimators::settings {

// Time and size. These trade accuracy against work.

// The integration lengthens a period of P steps by 3.3 / P^2: 3% for a wall's second mode.
inline constexpr double kStepsPerPeriod = 64;
inline constexpr double kLongestStepS = 0.025;  // Floors' accelerations reach up to about 10 Hz.
// Neighbouring stories share parameters beyond this many, and the fit uses no more spans than this.
// The work then grows in proportion to the number of stories.
inline constexpr int kMostZones = 12;

// The observer, which keeps a building that is slightly wrong from wandering off.

// About what a yielding building has of its own, so that the sensors guide and do not dictate.
inline constexpr double kObserverDampingRatio = 0.2;
// Over the first frequency. It is half the frequency of a building with a sixth of its stiffness.
inline constexpr double kObserverCornerShare = 0.2;

// The likelihood. A model's errors last for cycles, so a record holds few independent observations.

inline constexpr double kObservationsPerGroup = 20;  // About the strong cycles of an earthquake.
inline constexpr double kLeastMisfit = 0.03;  // Sensors' gains and clocks leave this to any model.
// Half of the corpus is fitted about twice as well as this. Beyond it a building does something
// that the model cannot, and the observations count for less, down to the least trust.
inline constexpr double kHalfTrustedMisfit = 0.15;
inline constexpr double kLeastTrust = 0.15;
// Laplace's estimate of the evidence is rough, so candidates are ranked more gently than it says.
inline constexpr double kEvidenceTemperature = 1.5;
// Past either of these no building explains the record.
inline constexpr double kLeastAgreement = 0.15;
inline constexpr double kWorstMisfit = 0.55;
inline constexpr double kWorstPeriodMisfit = 0.35;  // Beyond this the period is not reported.

// Bands that the corrections do not set, in logarithms.

// Above the median drift, for a library's caller who uses a method without EventInference.
inline constexpr double kUncorrectedFitDoubt = 0.2;
inline constexpr double kUncorrectedBankDoubt = 0.9;
inline constexpr double kStiffnessLossDoubt = 0.25;  // As a share of the logarithm of the ratio.
inline constexpr double kVelocityDoubt = 0.12;       // On a level with no sensor.

// What is known before the record is seen.

inline constexpr double kLargestStandingDriftRatio = 0.08;  // The corpus takes more for a collapse.
// In logarithms. The Imperial County Services Building swayed at 1 s before it yielded, and files
// that describe it give from 0.65 to 1.14 s.
inline constexpr double kLeastPeriodDeviation = 0.3;
// What is left of the doubt about the stiffness profile when the owner gives stiffnesses or modes.
inline constexpr double kDescribedProfileDoubt = 0.6;
inline constexpr double kGainDeviation = 0.015;  // Between two sensors, each within about 1%.
// Chances of what a building file did not declare: rare enough that the record must show them.
inline constexpr double kStiffBaseProbability = 0.04;
inline constexpr double kIsolationProbability = 0.02;
// Usual for lead-rubber bearings. The fit moves both.
inline constexpr double kBearingYieldM = 0.015;
inline constexpr double kBearingHardening = 0.1;
// In logarithms: a bearing's stiffness under a story's, and a basement's over it: from 3 to 40
// times.
inline constexpr double kBaseContrast = 2.3;
inline constexpr double kBaseContrastDeviation = 0.8;

}  // namespace plumbline::estimators::settings
