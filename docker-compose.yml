# The example on PostgreSQL. docs/example.md explains the two secrets that it needs.
services:
  db:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_DB: orders
      POSTGRES_USER: orders
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to a password of your choice}
    volumes:
      - orders:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the temporary server that creates the database answers on its socket.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=orders", "--dbname=orders"]
      interval: 2s
      timeout: 3s
      retries: 30

  api:
    build:
      context: .
      dockerfile: example/Dockerfile
    restart: unless-stopped
    environment:
      DATABASE_URL: postgres://orders@db:5432/orders
      # Kept out of the URL, where it would need escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it to a password of your choice}
      API_TOKEN: ${API_TOKEN:?set it to 16 or more letters and digits}
      SEED_ORDERS: ${SEED_ORDERS:-2000}
    ports:
      - "127.0.0.1:${PORT:-3000}:3000"
    depends_on:
      db:
        condition: service_healthy

volumes:
  orders:
