import { syncInBackground } from 'haversack/service-worker';
import { shopOptions } from './shop.js';

syncInBackground(location.search === '?function' ? async () => shopOptions() : shopOptions());
