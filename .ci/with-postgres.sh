#!/usr/bin/env bash
# Runs a command with DATABASE_URL and PGPASSWORD set for a throwaway cluster of Debian's PostgreSQL.
set -euo pipefail

bin=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort --version-sort | tail -n 1)
folder=$(mktemp -d /tmp/haversack-postgres.XXXXXX)
port=$(node -e "const s = net.createServer().listen(0, '127.0.0.1', () => { console.log(String(s.address().port)); s.close(); })")
password=$(node -p 'crypto.randomUUID()')
echo "$password" >"$folder/password"

# PostgreSQL refuses to run as root.
as_owner=(env --chdir="$folder")
if ((EUID == 0)); then
  chown -R postgres "$folder"
  as_owner+=(runuser -u postgres --)
fi

clean_up() {
  "${as_owner[@]}" "$bin/pg_ctl" stop --silent --pgdata=data --mode=immediate || true
  rm -rf "$folder"
}
trap clean_up EXIT

"${as_owner[@]}" "$bin/initdb" --pgdata=data --username=orders --pwfile=password --auth=scram-sha-256 \
  --encoding=UTF8 --no-locale --no-sync >/dev/null
"${as_owner[@]}" "$bin/pg_ctl" start --silent --wait --pgdata=data --log=log \
  --options="-c listen_addresses=127.0.0.1 -c port=$port -c unix_socket_directories=''" ||
  { cat "$folder/log" >&2; exit 1; }

DATABASE_URL="postgres://orders@127.0.0.1:$port/postgres" PGPASSWORD=$password "$@"
