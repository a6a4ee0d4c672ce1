# Built from the repository's root: docker build -f example/Dockerfile .
FROM node:20-bookworm-slim
WORKDIR /app

COPY package.json package-lock.json .npmrc ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund

COPY tsconfig.json ./
COPY src src
COPY schemas schemas
COPY example example
RUN npm run build:app

# A published port reaches the container from outside its loopback, so the server needs API_TOKEN.
ENV NODE_ENV=production HOST=0.0.0.0 PORT=3000
USER node
EXPOSE 3000
HEALTHCHECK --interval=10s --start-period=60s CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.PORT}/health`).then((reply) => process.exit(reply.ok ? 0 : 1))"]
CMD ["node", "--import", "tsx", "example/api/main.ts"]
