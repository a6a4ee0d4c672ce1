bash .ci/with-postgres.sh node .ci/run-image.js
