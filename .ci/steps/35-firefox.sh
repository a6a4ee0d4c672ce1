npm run test:firefox
