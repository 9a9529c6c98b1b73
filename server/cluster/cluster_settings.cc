#include "server/cluster/cluster_settings.h"

#include <stdexcept>

#include "base/words.h"
#include "ingest/sources/address.h"
#include "server/building/building_file.h"

namespace plumbline::server {

void ClusterSettings::validate(const std::string& database_url) const {
  if (node.empty()) {
    if (advertise.empty()) return;
    throw std::invalid_argument("only a node of a cluster advertises an address; add --node NAME");
  }
  if (!is_building_id(node)) {
    throw std::invalid_argument("the node's name, " + in_quotes(node) +
                                R"(, may have only letters, digits, "-", "_" and ".")");
  }
  if (database_url.empty()) {
    throw std::invalid_argument(
        "the nodes of a cluster share a database: add --database URL, or url under [database]");
  }
  if (!advertise.empty()) ingest::Address::parse(advertise);
}

ClusterSettings read_cluster_settings(const TomlTable& table) {
  table.allow_only({"node", "advertise"});
  return {table.text("node").value_or(""), table.text("advertise").value_or("")};
}

}  // namespace plumbline::server
