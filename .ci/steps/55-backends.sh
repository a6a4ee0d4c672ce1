# The dialects against the servers that the root install lacks, and the example API behind nginx and Apache.
# Django REST Framework comes with the first step.
packages=(
  apache2-bin nginx
  mariadb-server php-cli php-laravel-framework php-mysql php-sqlite3 wordpress
  python3-fastapi python3-uvicorn
  ruby-actionpack ruby-activerecord ruby-railties ruby-sqlite3 ruby-webrick
)

if ! dpkg --status "${packages[@]}" >/dev/null 2>&1; then
  as_root=()
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}"
fi

# SAP CAP, Strapi and Fortune. SQLite is compiled, rather than fetched from outside the registry.
npm_config_build_from_source=true npm ci --prefix test/backends/servers/packaged --no-audit --no-fund

INSTALLED_BACKENDS=1 npx vitest run test/backends
