import { syncInBackground } from 'haversack/service-worker';
import { optionsOf } from './notes.js';

syncInBackground(optionsOf());
