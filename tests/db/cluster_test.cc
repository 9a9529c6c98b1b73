#include "db/cluster/cluster.h"

#include <netinet/in.h>
#include <pwd.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>

#include "tests/db/store_checks.h"

namespace plumbline::db {
namespace {

namespace fs = std::filesystem;
using tests::postmaster_id;
using tests::ScratchFolder;

StoreSettings settings(const fs::path& data_dir) {
  return {.data_dir = data_dir, .patience = std::chrono::seconds(100)};
}

// Runs `work` in a process of its own, and returns its wait status.
int in_child(const std::function<bool()>& work) {
  const pid_t child = fork();
  if (child < 0) throw std::system_error(errno, std::generic_category(), "fork");
  if (child == 0) _exit(work() ? EXIT_SUCCESS : EXIT_FAILURE);
  int status = 0;
  waitpid(child, &status, 0);
  return status;
}

TEST(Cluster, OutlivesKillsInAFolderThatIsDeepAndPrivate) {
  const ScratchFolder folder;  // Mode 0700, like /root.
  const fs::path data = folder.path() / (std::string(120, 'd') + " it's, $odd");
  folder.write(data / "database/unfinished/PG_VERSION", "left by a first start that was killed");

  const int status = in_child([&] {
    Store store(settings(data));
    store.put_event(make_event("before the kill"));
    return store.sync() && raise(SIGKILL) == 0;
  });
  ASSERT_EQ(WTERMSIG(status), SIGKILL);
  const pid_t orphan = postmaster_id(data);
  ASSERT_GT(orphan, 0);
  {
    Store store(settings(data));
    EXPECT_EQ(store.list_events({}).events_size(), 1);
    EXPECT_EQ(postmaster_id(data), orphan) << "it is adopted";
    EXPECT_EQ(fs::status(data / "database").permissions(), fs::perms::owner_all);
    EXPECT_EQ(Cluster(data).listening_port(), 0);
  }
  EXPECT_FALSE(Cluster(data).running());

  // As after a power cut, when some other program has come to have the recorded process id.
  tests::Process bystander({"sleep", "300"});
  folder.write(data / "database/cluster/postmaster.pid", std::to_string(bystander.id()) + "\n");
  {
    Store store(settings(data));
    EXPECT_EQ(store.list_events({}).events_size(), 1);
    ASSERT_NE(postmaster_id(data), bystander.id());
    tests::signal_cluster(data, SIGKILL);
    store.put_event(make_event("while it was dead"));
    EXPECT_TRUE(catches_up(store));
    EXPECT_EQ(store.list_events({}).events_size(), 2);
  }
  EXPECT_TRUE(bystander.running());
  EXPECT_FALSE(Cluster(data).running());

  folder.write(data / "database/cluster/PG_VERSION", "7\n");
  EXPECT_TRUE(comes_to_report(Store(settings(data)), "needs PostgreSQL 7"));
}

TEST(Cluster, RunsForAnOrdinaryUserAndWithoutItsReaderPortIfThatIsTaken) {
  const int status = in_child([] {
    if (geteuid() == 0) {
      const passwd* user = getpwnam("nobody");
      if (setgid(user->pw_gid) != 0 || setuid(user->pw_uid) != 0) return false;
      prctl(PR_SET_DUMPABLE, 1);  // As for a program that this user started.
    }
    const ScratchFolder folder;
    StoreSettings wanted = settings(folder.path());
    const Descriptor listener(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
    wanted.reader_port = tests::free_port();
    wanted.reader_password = "unused";
    sockaddr_in address{AF_INET, htons(wanted.reader_port), {htonl(INADDR_LOOPBACK)}};
    if (bind(listener.number(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) {
      return false;
    }
    Store store(wanted);
    store.put_event(make_event("one"));
    return store.list_events({}).events_size() == 1 && comes_to_report(store, "cannot listen");
  });
  EXPECT_EQ(status, 0);
}

TEST(Cluster, WithoutPostgresqlTheStoreSaysWhatToInstallAndSpools) {
  const ScratchFolder folder;
  setenv("PLUMBLINE_POSTGRES_BIN", folder.path().c_str(), 1);
  {
    Store store(settings(folder.path()));
    store.put_event(make_event("one"));
    EXPECT_TRUE(store.sync());
    EXPECT_TRUE(comes_to_report(store, "apt install postgresql"));
  }
  unsetenv("PLUMBLINE_POSTGRES_BIN");
}

}  // namespace
}  // namespace plumbline::db
