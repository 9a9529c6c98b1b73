#include "db/sql/address.h"

#include <libpq-fe.h>

#include <memory>
#include <stdexcept>

namespace plumbline::db {
namespace {

void add_our_keywords(Address& address) {
  address.keywords.try_emplace("application_name", "plumbline");
  // Of several hosts, some may be dead and the others but one are replicas.
  const auto host = address.keywords.find("host");
  const bool has_several =
      host != address.keywords.end() && host->second.find(',') != std::string::npos;
  if (has_several) address.keywords.try_emplace("target_session_attrs", "read-write");
  address.keywords.try_emplace("connect_timeout", has_several ? "2" : "10");
  address.keywords["client_encoding"] = "UTF8";
}

}  // namespace

Address Address::parse(const std::string& url) {
  // libpq's own reason is left out, since it quotes the URL.
  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options(
      PQconninfoParse(url.c_str(), nullptr), PQconninfoFree);
  Address address;
  for (const auto* option = options.get(); option != nullptr && option->keyword != nullptr;
       ++option) {
    if (option->val != nullptr) address.keywords[option->keyword] = option->val;
  }
  const auto part = [&](const char* keyword, const std::string& before) {
    const auto found = address.keywords.find(keyword);
    return found == address.keywords.end() ? "" : before + found->second;
  };
  // An unescaped @ or / in a password spills the rest of it into the parts that messages show.
  const bool spilled = (part("host", "") + part("dbname", "")).find('@') != std::string::npos ||
                       part("port", "").find_first_not_of("0123456789,") != std::string::npos;
  if (!options || spilled) {
    throw std::invalid_argument(
        "the database URL is not valid; write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with "
        "%40 for @, %2F for / and %25 for % in the password");
  }
  const bool has_port = part("port", "").find_first_not_of(',') != std::string::npos;
  address.name = "postgresql://" + part("host", "") + (has_port ? part("port", ":") : "") +
                 part("dbname", "/");
  add_our_keywords(address);
  return address;
}

Address Address::of_socket(const std::string& folder, int port, const std::string& user,
                           const std::string& name) {
  // The empty ones keep the environment's PGHOSTADDR and PGOPTIONS out.
  Address address{.keywords = {{"host", folder},
                               {"hostaddr", ""},
                               {"options", ""},
                               {"port", std::to_string(port)},
                               {"user", user},
                               {"dbname", "postgres"}},
                  .name = name};
  add_our_keywords(address);
  return address;
}

std::string Address::connection_string() const {
  std::string text;
  for (const auto& [keyword, value] : keywords) {
    text += keyword + "='";
    for (const char letter : value) {
      if (letter == '\'' || letter == '\\') text += '\\';
      text += letter;
    }
    text += "' ";
  }
  return text;
}

}  // namespace plumbline::db
