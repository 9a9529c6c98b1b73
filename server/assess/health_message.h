#pragma once

#include "ingest/conditioning/channel_health.h"
#include "plumbline/v1/health.pb.h"

namespace plumbline::server {

v1::ChannelHealth to_message(const ingest::ChannelHealth& health);

}  // namespace plumbline::server
