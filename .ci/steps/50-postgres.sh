bash .ci/with-postgres.sh npx vitest run test/api
