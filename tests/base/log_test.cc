#include "base/log.h"

#include <gmock/gmock.h>

#include "tests/support/files.h"

namespace plumbline {
namespace {

TEST(Log, ALineFromAThreadThatOutlivesTheServerIsStillWritten) {
  const tests::ScratchFolder folder;
  const std::filesystem::path path = folder.path() / "log";
  divert_log(path.c_str());
  {
    const std::shared_ptr<void> queue = log_without_waiting();
    log_info("while serving");
  }
  log_info("afterwards");
  EXPECT_THAT(tests::read_file(path), testing::ContainsRegex("while serving\n.*afterwards\n"));
}

}  // namespace
}  // namespace plumbline
