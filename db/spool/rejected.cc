#include "db/spool/rejected.h"

#include <fcntl.h>
#include <fmt/format.h>

#include <memory>

#include "db/sql/text.h"
#include "db/tables/table.h"

namespace plumbline::db {
namespace {

namespace fs = std::filesystem;

constexpr int kMostFiles = 1000;
constexpr std::size_t kShownKeyBytes = 100;

std::string as_text(const std::string& type, const std::string& bytes) {
  if (const Table* table = find_table(type)) {
    const std::unique_ptr<google::protobuf::Message> record(table->prototype->New());
    if (record->ParseFromString(bytes)) return record->Utf8DebugString();
  }
  return "# In hexadecimal:\n" + to_hex(bytes) + "\n";
}

}  // namespace

std::string set_aside(const fs::path& folder, const std::string& type, const Spool::Write& write,
                      const std::string& reason) {
  const std::string news = fmt::format("the database refused the {} \"{}\": {}", type,
                                       column_text(write.key.substr(0, kShownKeyBytes)), reason);
  const fs::path path = folder / (fingerprint(type + write.key) + ".txt");
  try {
    fs::create_directories(folder);
    if (!fs::exists(path) && std::distance(fs::directory_iterator(folder), {}) >= kMostFiles) {
      return fmt::format("{}; it is lost, since {} is full", news, folder.string());
    }
    const Descriptor file(path, O_WRONLY | O_CREAT | O_TRUNC);
    file.write(0, fmt::format("# proto-message: {}\n# Refused: {}\n{}", type, reason,
                              as_text(type, write.message)));
    file.sync();
    Descriptor(folder, O_RDONLY).sync();
    return fmt::format("{}; it is kept in {}", news, path.string());
  } catch (const std::system_error& error) {
    return fmt::format("{}; it is lost: {}", news, error.what());
  }
}

}  // namespace plumbline::db
