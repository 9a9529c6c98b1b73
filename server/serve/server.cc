#include "server/serve/server.h"

#include <algorithm>
#include <set>
#include <thread>
#include <utility>

#include "base/in_parallel.h"
#include "base/log.h"
#include "base/metrics.h"
#include "base/time_window.h"
#include "base/wall_clock.h"
#include "db/store.h"
#include "ingest/sources/sources.h"
#include "plumbline/v1/alert.pb.h"
#include "plumbline/v1/audit.pb.h"
#include "proto/messages.h"
#include "server/alerts/alert_centre.h"
#include "server/api/front_door.h"
#include "server/api/routes/alert_routes.h"
#include "server/api/routes/dashboard.h"
#include "server/api/routes/report_routes.h"
#include "server/api/routes/routes.h"
#include "server/cluster/cluster_routes.h"
#include "server/cluster/node.h"
#include "server/data_folder/data_folder.h"
#include "server/monitor/findings.h"
#include "server/runtime/health_recorder.h"
#include "server/runtime/importer.h"
#include "server/runtime/modal_watch.h"
#include "server/serve/gap_alerts.h"

namespace plumbline::server {
namespace {

db::StoreSettings in_folder(db::StoreSettings settings, const DataFolder& folder) {
  settings.data_dir = folder.root;
  return settings;
}

// At least two, so that one building's long step or job holds up no other.
int default_threads() {
  return std::max(2, core_count());
}

std::vector<LoadedBuilding> load_served(const ServerSettings& settings) {
  return load_buildings(building_files(settings), DataLayout{settings.data_dir}.station_xml());
}

// Each node counts its own sequence, so the database orders a cluster's alerts by their times.
v1::Alert in_time_order(v1::Alert alert) {
  alert.set_sequence(to_time_ns(alert.update_time()) / 1000);
  return alert;
}

}  // namespace

class Server::Parts {
 public:
  Parts(const ServerSettings& settings, const std::vector<LoadedBuilding>& buildings)
      : retention_ns_(to_ns(settings.retention_days * 86'400)),
        folder_(settings.data_dir),
        store_(in_folder(settings.database, folder_)),
        node_(settings.cluster.node.empty()
                  ? nullptr
                  : std::make_unique<Node>(settings.cluster, settings.database.url,
                                           folder_.cluster(), services_, portfolio_)),
        alerts_(
            folder_.alerts(), settings.alerts,
            [this](const v1::Alert& alert) {
              node_ ? store_.put_alert(in_time_order(alert)) : store_.put_alert(alert);
            },
            node_ ? node_->alert_sharing() : AlertSharing()),
        services_(archive_, store_, alerts_, folder_, settings.shards.value_or(default_threads()),
                  settings.deep_threads.value_or(default_threads())),
        portfolio_(services_, folder_.buildings(), folder_.named_files(),
                   {settings.stale_after_s, settings.behind_after_s, settings.cluster.node}),
        archive_(folder_.archive()),
        modal_(portfolio_, services_),
        gap_alerts_(alerts_.standing(), node_suffix(settings.cluster.node)) {
    try {
      start(settings, buildings);
    } catch (...) {
      stop();
      throw;
    }
  }

  ~Parts() { stop(); }

  void reload(const ServerSettings& settings) {
    const std::vector<LoadedBuilding> buildings = load_served(settings);
    configure(buildings, settings.alerts);
    follow_cluster();
    pull_for_own_buildings();
    alerts_.reconfigure(settings.alerts);
    door_->set_people(settings.api.sign_in.people);
  }

  const FrontDoor& door() const { return *door_; }

  void note_reload(const std::optional<std::string>& failure) {
    v1::AuditEntry entry;
    *entry.mutable_time() = to_timestamp(wall_clock_ns());
    entry.set_caller("local");
    entry.set_action("Reload");
    entry.set_request("{}");
    entry.set_error(failure.value_or(""));
    store_.put_audit(entry);
    report("reload",
           failure ? std::optional("The old settings stay in use: " + *failure) : failure);
  }

  void tick() {
    constexpr int kTicksBetweenPrunings = 3600;
    constexpr int kFirstPruningTick = 120;
    const auto entries = portfolio_.all();
    for (const auto& entry : entries) {
      // Taking the state's lock stops this thread, and so the watchdog, if a step hangs.
      entry->owner->read([](const BuildingState& /*state*/) {});
      entry->owner->tick();
    }
    health_.tick();
    if (const auto learned = modal_.tick()) portfolio_.configure(*learned);
    follow_cluster();
    if (node_) pull_for_own_buildings();
    const std::optional<std::string> database = store_.failure();
    report("database", database || !node_ ? database : node_->refusal());
    report("tokens", door_->token_failure());
    check_lost_writes();
    report_gaps(entries);
    const std::optional<std::string> disk = archive_.failure();
    report("disk", disk ? std::optional("Samples are monitored but not saved: " + *disk) : disk);
    if (++ticks_ % kTicksBetweenPrunings != kFirstPruningTick) return;
    for (const auto& entry : entries) {
      services_.post(Lane::kBackground, -1, [this, entry] { start_pruning(*entry); });
    }
  }

 private:
  void report(const std::string& topic, const std::optional<std::string>& cause) {
    alerts_.report(system_finding(topic, cause));
  }

  void follow_cluster() {
    if (node_) node_->tick();
  }

  bool runs(const Portfolio::Entry& entry) const {
    return entry.file && (!node_ || node_->runs(entry.file->id));
  }

  ingest::ChannelsByBuilding own_channels() const {
    ingest::ChannelsByBuilding all;
    for (const auto& entry : portfolio_.all()) {
      if (!runs(*entry)) continue;
      std::vector<std::string>& own = all.emplace_back();
      for (const auto& channel : entry->file->conditioning.channels) own.push_back(channel.id);
    }
    return all;
  }

  void pull_for_own_buildings() {
    ingest::ChannelsByBuilding channels = own_channels();
    if (channels != pulled_) sources_->want(pulled_ = std::move(channels));
  }

  // A node's alerts about itself have other ids than a single server's.
  void clear_faults_of_other_mode() {
    alerts_.clear_standing(
        [this](const v1::Alert& alert) {
          const bool is_clusters =
              alert.id() == kRedundancyAlert || alert.id().find('@') != std::string::npos;
          return alert.building().empty() && is_clusters != (node_ != nullptr);
        },
        node_ ? "The server has joined a cluster." : "The server has left its cluster.");
  }

  void report_gaps(const std::vector<Portfolio::EntryPointer>& entries) {
    std::vector<const BuildingFile*> files;
    for (const auto& entry : entries) {
      if (runs(*entry)) files.push_back(entry->file.get());
    }
    for (const v1::Alert& finding : gap_alerts_.update(files, sources_->status())) {
      alerts_.report(finding);
    }
  }

  void start_pruning(const Portfolio::Entry& entry) {
    Prune prune = {wall_clock_ns() - retention_ns_};
    if (entry.owner->read(
            [](const auto& state) { return !state.unchecked_times.windows().empty(); })) {
      prune.stored_events = services_.stored_event_times(entry.description.id());
    }
    entry.owner->post(std::move(prune));
  }

  void report_damage() {
    std::optional<std::string> cause;
    for (const ingest::ArchiveDamage& damage : archive_.damage()) {
      cause = fmt::format("{}{} was damaged, {}. ", cause.value_or(""), damage.file.string(),
                          damage.samples_lost ? "and samples are lost" : "but no sample is lost");
    }
    report("archive", cause);
    report("data-folder", folder_.damage());
  }

  void start(const ServerSettings& settings, const std::vector<LoadedBuilding>& buildings) {
    if (node_) node_->attach();
    clear_faults_of_other_mode();
    report_damage();
    configure(buildings, settings.alerts);
    report("reload", std::nullopt);
    ingest::SourceSettings sources = settings.sources;
    sources.decoders = settings.shards.value_or(default_threads());
    sources_.emplace(
        sources, pulled_ = own_channels(), folder_.sources(),
        [this](const std::vector<ingest::SampleBlock>& blocks, ingest::Archive::Durable durable) {
          portfolio_.distribute(blocks, std::move(durable));
        },
        [](const ingest::SourceStatus& source) {
          const std::string line =
              fmt::format("{} {} is {}{}{}", source.kind, source.address, source.up ? "up" : "down",
                          source.problem.empty() ? "" : ": ", source.problem);
          source.up ? log_info("{}", line) : log_warning("{}", line);
        },
        [this](const std::vector<ingest::SampleBlock>& blocks, ingest::Archive::Durable durable) {
          portfolio_.distribute(blocks, std::move(durable), /*were_pushed=*/true);
        });
    metrics_ = add_metric_source([this](MetricSink& sink) { collect_metrics(sink); });
    Api api;
    add_ingest_routes(portfolio_, api);
    add_building_routes(portfolio_, services_, api);
    add_event_routes(portfolio_, services_, importer_, api);
    add_import_routes(portfolio_, importer_, store_, api);
    add_survey_routes(portfolio_, services_, api);
    add_inspection_routes(portfolio_, store_, api);
    add_timeline_routes(portfolio_, store_, api);
    add_alert_routes(alerts_, api);
    add_modal_routes(portfolio_, modal_, store_, api);
    add_report_routes(portfolio_, health_, modal_, store_, api);
    add_dashboard(api);
    node_ ? node_->add_routes(api) : add_cluster_routes({}, api);
    ApiHooks hooks = {.not_ready = [this] { return not_ready(); },
                      .audit = [this](const auto& entry) { store_.put_audit(entry); }};
    if (node_) hooks.identify_node = std::bind_front(&Node::identify, node_.get());
    door_.emplace(std::move(api), settings.api, folder_.root, hooks);
    if (node_) node_->join(door_->grpc_address(), settings.api);
    pull_for_own_buildings();
    log_info("monitoring {} building{}; gRPC on {}, HTTP on {}", buildings.size(),
             buildings.size() == 1 ? "" : "s", door_->grpc_address(), door_->http_address());
  }

  std::optional<std::string> not_ready() const {
    if (node_ && !node_->has_joined()) return "it is joining its cluster";
    return archive_.failure();
  }

  // Apart from the database's own alert, which may have stood for hours by then.
  void check_lost_writes() {
    constexpr int kTicksUntilCleared = 600;
    const std::uint64_t lost = store_.dropped_writes() + store_.rejected_writes();
    if (std::exchange(lost_writes_, lost) != lost) lost_until_tick_ = ticks_ + kTicksUntilCleared;
    std::optional<std::string> cause;
    if (ticks_ < lost_until_tick_) {
      cause = "Results were dropped or refused on their way to the database; see the log.";
    }
    report("lost-results", cause);
  }

  void stop() {
    store_.stop_reads();
    door_.reset();
    metrics_.reset();
    sources_.reset();
    health_.store_all();
    services_.stop(Lane::kBackground);
    services_.stop(Lane::kPrompt);
    const auto entries = portfolio_.all();
    for (const auto& entry : entries) entry->owner->post(Stop());
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(2);
    for (const auto& entry : entries) {
      while (!entry->owner->read(has_stopped) && std::chrono::steady_clock::now() < deadline) {
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
      }
    }
    if (node_) node_->stop();
    for (const Lane lane : {Lane::kReading, Lane::kStep, Lane::kSaving}) services_.stop(lane);
  }

  void configure(const std::vector<LoadedBuilding>& buildings, const AlertSettings& routes) {
    ModalWatch::Roster roster = modal_.prepare(buildings);
    portfolio_.configure(roster.files());
    modal_.follow(std::move(roster));
    std::set<std::string> ids;
    for (const LoadedBuilding& building : buildings) ids.insert(building.file->id);
    for (const std::string& warning : route_warnings(routes, ids)) log_warning("{}", warning);
    // Nothing else would ever clear an alert about a building or a sensor that is gone.
    std::set<std::pair<std::string, std::string>> known;
    for (const LoadedBuilding& building : buildings) {
      known.emplace(building.file->id, "");
      for (const v1::Sensor& sensor : building.description.sensors()) {
        known.emplace(building.file->id, sensor.channel());
      }
    }
    const auto is_gone = [&](const v1::Alert& alert) {
      const bool is_another_nodes = node_ && !portfolio_.entry(alert.building());
      return !alert.id().ends_with("-retired") && !alert.id().ends_with("-checkpoint") &&
             !alert.building().empty() && !is_another_nodes &&
             !known.contains({alert.building(), alert.channel()});
    };
    alerts_.clear_standing(is_gone, "It is no longer monitored.");
  }

  void collect_metrics(MetricSink& sink) const {
    portfolio_.collect_metrics(sink);
    if (node_) node_->collect_metrics(sink);
    const auto depth = [&](const char* queue, std::size_t waiting) {
      sink.gauge("plumbline_queue_depth", "Work that waits", {{"queue", queue}},
                 static_cast<double>(waiting));
    };
    depth("live_result", services_.waiting(Lane::kPrompt));
    depth("deep_path", services_.waiting(Lane::kBackground));
    depth("fast_path", services_.waiting(Lane::kStep));
    depth("database", store_.waiting_writes());
    sink.gauge("plumbline_database_up", "1 while results are stored", {}, !store_.failure());
    sink.counter("plumbline_database_lost_writes_total", "Records that were not stored",
                 {{"reason", "dropped"}}, static_cast<double>(store_.dropped_writes()));
    sink.counter("plumbline_database_lost_writes_total", "Records that were not stored",
                 {{"reason", "rejected"}}, static_cast<double>(store_.rejected_writes()));
    sink.gauge("plumbline_archive_up", "1 while samples are saved", {}, !archive_.failure());
    for (const ingest::SourceStatus& source : sources_->status()) {
      MetricLabels labels = {{"kind", source.kind}, {"address", source.address}};
      sink.gauge("plumbline_source_up", "1 while samples come, or while listening", labels,
                 source.up);
      sink.counter("plumbline_source_packets_total", "Packets received", labels,
                   static_cast<double>(source.packets));
      double missing_s = 0;
      for (const ingest::Gap& gap : source.gaps) missing_s += length_s(gap.window);
      sink.gauge("plumbline_source_missing_seconds",
                 "Samples still searched for, over all channels", labels, missing_s);
      for (const auto& [reason, count] : source.dropped_packets) {
        labels["reason"] = reason;
        sink.counter("plumbline_source_dropped_packets_total", "Packets left out, by reason",
                     labels, static_cast<double>(count));
      }
    }
  }

  TimeNs retention_ns_;
  std::int64_t ticks_ = 0;
  std::uint64_t lost_writes_ = 0;
  std::int64_t lost_until_tick_ = 0;
  ingest::ChannelsByBuilding pulled_;

  // Each part may call on those above it until it is destroyed.
  DataFolder folder_;
  db::Store store_;
  std::unique_ptr<Node> node_;  // Null for a single server. Until stop(), it calls on all below.
  AlertCentre alerts_;
  Services services_;
  Portfolio portfolio_;
  ingest::Archive archive_;  // Its last callbacks reach the two above.
  ModalWatch modal_;
  HealthRecorder health_{portfolio_, services_};
  Importer importer_{services_};
  GapAlerts gap_alerts_;
  std::optional<ingest::Sources> sources_;
  std::shared_ptr<void> metrics_;
  std::optional<FrontDoor> door_;
};

Server::Server(const ServerSettings& settings)
    : parts_(std::make_unique<Parts>(settings, load_served(settings))) {}

Server::~Server() = default;

void Server::reload(const ServerSettings& settings) {
  parts_->reload(settings);
}

void Server::note_reload(const std::optional<std::string>& failure) {
  parts_->note_reload(failure);
}

std::string Server::grpc_address() const {
  return parts_->door().grpc_address();
}

std::string Server::http_url() const {
  return parts_->door().http_url();
}

void Server::tick() {
  parts_->tick();
}

}  // namespace plumbline::server
