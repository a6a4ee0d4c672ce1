config=$(POSTGRES_PASSWORD=only-for-this-check API_TOKEN=only-for-this-check docker-compose config)

published=$(grep --after-context=1 'ports:' <<<"$config" | grep -- '- ')
if grep --invert-match '127\.0\.0\.1:' <<<"$published"; then
  echo 'docker-compose.yml publishes the port above beyond 127.0.0.1.' >&2
  exit 1
fi
echo 'docker-compose.yml is valid, and publishes on 127.0.0.1 alone.'
