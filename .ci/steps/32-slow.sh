# The files that npm test leaves out. Without DATABASE_URL, so that this run covers PGlite.
env -u DATABASE_URL npm run test:slow
