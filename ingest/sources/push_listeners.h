#pragma once

#include "ingest/sources/network.h"
#include "ingest/sources/source_outlet.h"
#include "ingest/sources/source_settings.h"

// Sources that send without being asked. Neither protocol can send anything again.
namespace plumbline::ingest {

void listen_for_miniseed(Network& network, const MiniseedTcpSettings& settings,
                         SourceOutlet& outlet);
void listen_for_shakes(Network& network, const RaspberryShakeSettings& settings,
                       SourceOutlet& outlet);

}  // namespace plumbline::ingest
