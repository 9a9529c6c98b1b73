#include "server/placement/mavlink.h"

#include <netdb.h>

#include <bit>
#include <boost/crc.hpp>
#include <cstring>
#include <system_error>

#include "estimators/placement/pad.h"
#include "ingest/sources/address.h"

namespace plumbline::server {
namespace {

using estimators::Pose;

// From MAVLink's common message set.
constexpr std::uint8_t kStartOfVersion2 = 0xfd;
constexpr std::uint8_t kOnboardComputer = 191;
constexpr std::uint8_t kLandingTarget = 149;
constexpr std::uint8_t kLandingTargetCrcExtra = 200;
constexpr std::uint8_t kFrameLocalNed = 1;
constexpr std::uint8_t kFrameBodyFrd = 12;
constexpr std::uint8_t kVisionFiducial = 2;

void put(std::uint64_t value, int size, std::string& bytes) {
  for (int i = 0; i < size; ++i) bytes += static_cast<char>(value >> (8 * i));
}

void put_floats(std::initializer_list<double> values, std::string& bytes) {
  for (const double value : values)
    put(std::bit_cast<std::uint32_t>(static_cast<float>(value)), 4, bytes);
}

// It ends in a 1, so there are no trailing zeros to drop.
std::string payload_of(double time_s, int location, const Pose& vehicle_from_pad,
                       std::uint8_t frame, const Pose& frame_from_pad) {
  const estimators::Vector3& seen_m = vehicle_from_pad.position_m;
  const double size_rad =
      2 * std::atan2(estimators::placement::landing_pad(location).height_m / 2, seen_m.norm());
  std::string bytes;
  put(std::llround(1e6 * std::max(time_s, 0.0)), 8, bytes);
  // The angles are those in the image of a camera that looks down with its top forward.
  put_floats({std::atan2(seen_m.y, seen_m.z), std::atan2(-seen_m.x, seen_m.z), seen_m.norm(),
              size_rad, size_rad},
             bytes);
  put(location, 1, bytes);
  put(frame, 1, bytes);
  const auto [w, x, y, z] = frame_from_pad.rotation.quaternion();
  const estimators::Vector3& place_m = frame_from_pad.position_m;
  put_floats({place_m.x, place_m.y, place_m.z, w, x, y, z}, bytes);
  put(kVisionFiducial, 1, bytes);
  put(1, 1, bytes);  // The position is valid.
  return bytes;
}

}  // namespace

LandingTargetSender::LandingTargetSender(MavlinkArguments arguments)
    : arguments_(std::move(arguments)) {
  if (arguments_.frame != "body" && arguments_.frame != "local") {
    throw std::invalid_argument("--mavlink-frame is body or local");
  }
  if (arguments_.system < 1 || arguments_.system > 255) {
    throw std::invalid_argument("--mavlink-system must be 1 to 255");
  }
  if (arguments_.address.empty()) return;
  const ingest::Address address = ingest::Address::parse(arguments_.address);
  const addrinfo wanted = {.ai_socktype = SOCK_DGRAM};
  addrinfo* found = nullptr;
  if (address.port == 0 || getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(),
                                       &wanted, &found) != 0) {
    throw std::invalid_argument("--mavlink: there is no such address as " + arguments_.address);
  }
  destination_size_ = found->ai_addrlen;
  std::memcpy(&destination_, found->ai_addr, destination_size_);
  freeaddrinfo(found);
  socket_ = Descriptor(socket(destination_.ss_family, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (socket_.number() < 0)
    throw std::system_error(errno, std::generic_category(), "no UDP socket");
}

void LandingTargetSender::send(double time_s, int location, const Pose& vehicle_from_pad,
                               const Pose& ground_from_vehicle) {
  if (socket_.number() < 0) return;
  const bool local = arguments_.frame == "local";
  const std::string payload =
      payload_of(time_s, location, vehicle_from_pad, local ? kFrameLocalNed : kFrameBodyFrd,
                 local ? ground_from_vehicle * vehicle_from_pad : vehicle_from_pad);
  std::string packet;
  put(kStartOfVersion2, 1, packet);
  put(payload.size(), 3, packet);  // And two bytes of flags.
  put(sequence_++, 1, packet);
  put(arguments_.system, 1, packet);
  put(kOnboardComputer, 1, packet);
  put(kLandingTarget, 3, packet);
  packet += payload;
  boost::crc_optimal<16, 0x1021, 0xffff, 0, true, true> checksum;  // CRC-16/MCRF4XX.
  checksum.process_bytes(&packet[1], packet.size() - 1);
  checksum.process_byte(kLandingTargetCrcExtra);
  put(checksum.checksum(), 2, packet);
  if (sendto(socket_.number(), packet.data(), packet.size(), MSG_DONTWAIT,
             reinterpret_cast<const sockaddr*>(&destination_), destination_size_) < 0 &&
      errno != EAGAIN && errno != ENOBUFS) {
    throw std::system_error(errno, std::generic_category(), "cannot send to " + arguments_.address);
  }
}

}  // namespace plumbline::server
