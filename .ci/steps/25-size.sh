npm run --silent size
