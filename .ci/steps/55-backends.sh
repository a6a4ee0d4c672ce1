# The dialects against the frameworks that npm cannot supply, and the example API behind nginx and Apache.
# Django REST Framework comes with the first step.
packages=(apache2-bin nginx php-cli php-laravel-framework php-sqlite3 ruby-actionpack ruby-activerecord ruby-railties ruby-sqlite3 ruby-webrick)

if ! dpkg --status "${packages[@]}" >/dev/null 2>&1; then
  as_root=()
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}"
fi

INSTALLED_BACKENDS=1 npx vitest run test/backends
