# Without DATABASE_URL, so that this run covers PGlite.
env -u DATABASE_URL npm test
