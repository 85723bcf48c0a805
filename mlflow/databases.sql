-- One role and two databases. MLflow and Optuna cannot share one: each keeps its schema's version in alembic_version.
-- Run as PostgreSQL's superuser, with the new role's password in MORTALITY_DB_PASSWORD. Needs psql 15 or newer.
\set ON_ERROR_STOP on
\getenv password MORTALITY_DB_PASSWORD

CREATE ROLE mortality LOGIN PASSWORD :'password';
CREATE DATABASE mlflow OWNER mortality ENCODING 'UTF8' TEMPLATE template0;
CREATE DATABASE optuna OWNER mortality ENCODING 'UTF8' TEMPLATE template0;
