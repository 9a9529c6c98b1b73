#pragma once

#include <functional>
#include <string>

#include "server/api/dispatcher.h"
#include "server/api/http_connection.h"

// From a call's messages to an HTTP response.

namespace plumbline::server {

// The headers of everything but an asset: not to be cached, framed or run.
HttpHeaders data_headers(const std::string& content_type);

void respond_with_error(HttpConnection& connection, const ApiError& error, int status = 0,
                        const HttpHeaders& more_headers = {});

// Sends what the call answers: one JSON object, server-sent events, or a download of FileChunks.
// Throws the call's ApiError while a status can still tell it, and ConnectionLost once
// `is_abandoned` holds.
void relay(const Method& method, Mailbox& mailbox, HttpConnection& connection,
           const std::function<bool()>& is_abandoned);

}  // namespace plumbline::server
