#include "server/api/routes/dashboard.h"

#include <string>

#include "server/api/api.h"
#include "server/web/web_files.h"

namespace plumbline::server {

void add_dashboard(Api& api) {
  api.add_asset({"/", "text/html; charset=utf-8", std::string(web_file("index.html"))});
  api.add_asset({"/app.js", "text/javascript; charset=utf-8", std::string(web_file("app.js"))});
  api.add_asset({"/app.css", "text/css; charset=utf-8", std::string(web_file("app.css"))});
}

}  // namespace plumbline::server
