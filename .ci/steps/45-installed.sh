# Apart from npm test, because it installs from the registry.
npm run test:installed
