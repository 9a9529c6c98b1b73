#pragma once

#include <string>

#include "db/sql/connection.h"

namespace plumbline::db {

// Applies the migrations that the database lacks, all or none, one server at a time, and lets the
// role plumbline_reader read the views. Throws NewerVersion, and what Connection throws.
void migrate(Connection& connection, Connection::Limit limit);

// Throws NewerVersion, naming both, for a migration that this version does not have.
void require_known_migration(const std::string& name, const std::string& written_by);

// Gives a private cluster's reader login this password. An empty one lets nobody in.
void set_reader_password(Connection& connection, const std::string& password,
                         Connection::Limit limit);

}  // namespace plumbline::db
