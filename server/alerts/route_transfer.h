#pragma once

#include <string>

#include "base/curl_transfer.h"
#include "server/alerts/alert_settings.h"

// What webhooks and mail share in their use of libcurl.

namespace plumbline::server {

// Prepares `transfer` with the destination's login and authorities, and to discard the reply.
void prepare_for(CurlTransfer& transfer, const Destination& destination, const std::string& url);

// From codes alone: libcurl's own messages and a server's replies can quote the URL.
std::string failure_of(const CurlTransfer& transfer, CURLcode code);

}  // namespace plumbline::server
