#include "server/cli/output_file.h"

#include <cerrno>
#include <fstream>
#include <system_error>

namespace plumbline::server {

void write_output(const std::string& path, const std::function<void(std::ostream&)>& write) {
  std::ofstream file(path, std::ios::binary);
  if (file) write(file);
  file.close();
  if (!file) throw std::system_error(errno, std::generic_category(), "cannot write " + path);
}

}  // namespace plumbline::server
