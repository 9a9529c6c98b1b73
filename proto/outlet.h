#pragma once

#include <optional>

#include "base/caller.h"

namespace google::protobuf {
class Message;
}  // namespace google::protobuf

namespace plumbline::inline proto {

// The sending side of one call. Safe to use from any thread, also after the client has gone.
class Outlet {
 public:
  virtual ~Outlet() = default;
  // Never waits. False once the call is over; a client that falls too far behind is dropped.
  virtual bool send(const google::protobuf::Message& message) = 0;
  // Waits for the client to catch up first. Only for a handler's own thread.
  virtual bool send_paced(const google::protobuf::Message& message) = 0;
  // Ends the call after what has been sent.
  virtual void close(const std::optional<ApiError>& error = std::nullopt) = 0;
  virtual bool is_open() const = 0;
};

}  // namespace plumbline::inline proto
