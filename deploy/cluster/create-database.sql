-- Patroni runs this once, on the machine that creates the database.
CREATE ROLE plumbline LOGIN PASSWORD '@PLUMBLINE_PASSWORD@';
CREATE ROLE plumbline_reader;
CREATE DATABASE plumbline OWNER plumbline;
